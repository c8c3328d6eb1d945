import type { Series } from "./timeline.js";

// Prometheus's remote write is protobuf inside Snappy. These few lines write all that tests need of both.

function varint(value: number): Buffer {
  const bytes: number[] = [];
  let rest = value;
  for (; rest >= 128; rest = Math.floor(rest / 128)) bytes.push((rest % 128) + 128);
  return Buffer.from([...bytes, rest]);
}

function field(number: number, ...parts: Buffer[]): Buffer {
  const body = Buffer.concat(parts);
  return Buffer.concat([varint(number * 8 + 2), varint(body.length), body]);
}

/** The NaN by which Prometheus marks the end of a series. */
const STALE = 0x7ff0000000000002n;

function sample(value: number | "stale", time: number): Buffer {
  const double = Buffer.alloc(8);
  if (value === "stale") double.writeBigUInt64LE(STALE);
  else double.writeDoubleLE(value);
  return field(2, Buffer.from([0x09]), double, Buffer.from([0x10]), varint(time));
}

/** Snappy allows a block that is one run of bytes, not compressed at all. */
function snappy(data: Buffer): Buffer {
  const header = Buffer.from([63 << 2, 0, 0, 0, 0]);
  header.writeUInt32LE(data.length - 1, 1);
  return Buffer.concat([varint(data.length), header, data]);
}

/** A request that writes `series` with a sample every `step` seconds, the last at `end` in epoch ms. */
export function writeRequest(series: Series[], step: number, end: number): Buffer {
  const encoded = series.map(({ labels, samples }) => {
    const names = Object.keys(labels).filter((name) => labels[name] !== "");
    const timeOf = (i: number) => end - (samples.length - 1 - i) * step * 1000;
    return field(
      1,
      ...names
        .sort()
        .map((name) => field(1, field(1, Buffer.from(name)), field(2, Buffer.from(labels[name])))),
      ...samples.flatMap((value, i) => (value === undefined ? [] : sample(value, timeOf(i)))),
    );
  });
  return snappy(Buffer.concat(encoded));
}
