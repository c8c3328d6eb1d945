/** For each first letter of a country's domain, the second letters. */
const COUNTRIES: Record<string, string> = {
  a: "cdefgilmoqrstuwxz",
  b: "abdefghijmnorstvwyz",
  c: "acdfghiklmnoruvwxyz",
  d: "ejkmoz",
  e: "cegrstu",
  f: "ijkmor",
  g: "abdefghilmnpqrstuwy",
  h: "kmnrtu",
  i: "delmnoqrst",
  j: "emop",
  k: "eghimnprwyz",
  l: "abcikrstuvy",
  m: "acdeghklmnopqrstuvwxyz",
  n: "acefgilopruz",
  o: "m",
  p: "aefghklmnrstwy",
  q: "a",
  r: "eosuw",
  s: "abcdeghijklmnorstuvxyz",
  t: "cdfghjklmnortvwz",
  u: "agksyz",
  v: "aceginu",
  w: "fs",
  y: "et",
  z: "amw",
};

/** The common ones, of well over a thousand. */
const GENERIC = new Set(
  `aero agency app art asia biz blog bot cafe cat center chat city click cloud club com company coop design dev
  digital download edu email finance fun game games global google gov group guru help host icu info int jobs life
  link live market media mil mobi moe money mov museum name net network news one onion online org page photo plus
  pro pub run services shop site social space store studio support team tech tel today ton tools top travel video
  vip website wiki win work world xyz zip zone бел рус рф укр`.split(/\s+/),
);

/** Whether a name that ends in this top-level domain is a link even without a scheme. */
export function isKnownDomain(domain: string): boolean {
  const lower = domain.toLowerCase();
  // "Done.It works" lacks a space, and is no link.
  if (lower !== domain && lower.slice(1) === domain.slice(1)) return false;
  return (
    GENERIC.has(lower) || (lower.length === 2 && !!COUNTRIES[lower.charAt(0)]?.includes(lower.charAt(1)))
  );
}
