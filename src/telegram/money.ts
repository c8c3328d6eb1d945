// Telegram counts in the minor units of ISO 4217. `Intl` has those of daily use, which differ for HUF, IDR and more.
const NO_DECIMALS = /^(?:BIF|CLP|DJF|GNF|ISK|JPY|KMF|KRW|PYG|RWF|UGX|VND|VUV|XAF|XOF|XPF|other)$/;
const THREE_DECIMALS = /^(?:BHD|IQD|JOD|KWD|LYD|OMR|TND)$/;

/** An amount of Telegram's in the currency's own units: `1.45 USD`, `500 JPY`, `50 Stars`. */
export function describeAmount(amount: number, currency: string): string {
  if (currency === "XTR") return `${amount} ${amount === 1 ? "Star" : "Stars"}`;
  const decimals = NO_DECIMALS.test(currency) ? 0 : THREE_DECIMALS.test(currency) ? 3 : 2;
  return `${(amount / 10 ** decimals).toFixed(decimals)} ${currency}`;
}
