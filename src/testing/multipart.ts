/** One part of a multipart/form-data body. */
export interface Part {
  readonly name: string;
  readonly filename: string | undefined;
  readonly contentType: string | undefined;
  readonly data: Buffer;
}

// `Response.formData()` will not do: from Node 22 on it rejects the unquoted file names that grammY
// sends and Telegram accepts.
export function parseMultipart(bytes: Buffer, contentType: string): Part[] {
  const boundary = parameter(contentType, "boundary");
  if (boundary === undefined) throw new Error("the multipart body names no boundary");
  const delimiter = `\r\n--${boundary}`;
  const body = Buffer.concat([Buffer.from("\r\n"), bytes]);

  const parts: Part[] = [];
  for (let at = body.indexOf(delimiter); at !== -1; ) {
    const start = at + delimiter.length;
    if (body.toString("latin1", start, start + 2) === "--") return parts;
    at = body.indexOf(delimiter, start);
    if (at !== -1) parts.push(parsePart(body.subarray(start, at)));
  }
  throw new Error("the multipart body ends early");
}

function parsePart(bytes: Buffer): Part {
  const gap = bytes.indexOf("\r\n\r\n");
  const headers = bytes.toString("utf8", 0, Math.max(gap, 0));
  const header = (name: string): string | undefined =>
    new RegExp(`^${name}: *(.*)$`, "im").exec(headers)?.[1];
  const disposition = header("content-disposition") ?? "";
  const name = parameter(disposition, "name");
  if (name === undefined) throw new Error("a part of the multipart body has no name");
  return {
    name,
    filename: parameter(disposition, "filename"),
    contentType: header("content-type"),
    data: bytes.subarray(gap + 4),
  };
}

function parameter(header: string, name: string): string | undefined {
  const [, quoted, bare] = new RegExp(`; *${name}=(?:"([^"]*)"|([^;]*))`, "i").exec(header) ?? [];
  return quoted ?? bare;
}
