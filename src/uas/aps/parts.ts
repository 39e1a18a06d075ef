const LENGTH_BYTES = 4;

/** Joins byte strings, each after its length, so that only one list gives these bytes. */
export function joinParts(parts: readonly Uint8Array[]): Buffer {
  return Buffer.concat(
    parts.flatMap((part) => {
      const length = Buffer.alloc(LENGTH_BYTES);
      length.writeUInt32BE(part.length);
      return [length, part];
    }),
  );
}

/** Undoes `joinParts`. Throws a plain error unless the bytes are exactly `count` parts. */
export function splitParts(bytes: Buffer, count: number): Buffer[] {
  const parts: Buffer[] = [];
  let end = 0;
  while (parts.length < count && end + LENGTH_BYTES <= bytes.length) {
    const start = end + LENGTH_BYTES;
    end = start + bytes.readUInt32BE(end);
    parts.push(bytes.subarray(start, end));
  }
  if (parts.length < count || end !== bytes.length) {
    throw new RangeError('The message does not have the expected parts');
  }
  return parts;
}
