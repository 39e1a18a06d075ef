// BER-TLV with definite lengths (ISO 7816-4 §5.2), which also reads the DER of certificates.

export interface Tlv {
  /** In lower-case hex, such as `7f49`. */
  readonly tag: string;
  readonly value: Buffer;
  /** The tag, the length and the value. */
  readonly raw: Buffer;
}

const MAX_TAG_BYTES = 3;
const MAX_LENGTH_BYTES = 4;

export function writeTlv(tag: string, ...parts: Buffer[]): Buffer {
  const value = Buffer.concat(parts);
  const digits = value.length.toString(16);
  const length = Buffer.from(digits.length % 2 ? `0${digits}` : digits, 'hex');
  const lengthOfLength = value.length < 0x80 ? [] : [0x80 | length.length];
  return Buffer.concat([Buffer.from(tag, 'hex'), Buffer.from(lengthOfLength), length, value]);
}

/** The objects that stand one after another in `bytes`. Nothing may be left over. */
export function readTlvs(bytes: Buffer): Tlv[] {
  const objects: Tlv[] = [];
  let at = 0;
  const take = (count: number): Buffer => {
    if (at + count > bytes.length) throw new Error('A TLV object is cut short');
    return bytes.subarray(at, (at += count));
  };
  const next = (): number => take(1).readUInt8();

  while (at < bytes.length) {
    const start = at;
    let tagGoesOn = (next() & 0x1f) === 0x1f;
    while (tagGoesOn) tagGoesOn = next() >= 0x80;
    if (at - start > MAX_TAG_BYTES) throw new Error('A TLV tag is too long');
    const tag = bytes.toString('hex', start, at);
    let length = next();
    if (length >= 0x80) {
      const count = length - 0x80;
      if (count === 0 || count > MAX_LENGTH_BYTES) throw new Error('A TLV length is not supported');
      length = take(count).readUIntBE(0, count);
    }
    objects.push({ tag, value: take(length), raw: bytes.subarray(start, at) });
  }
  return objects;
}

/** The objects inside one that must be there, and must have this tag. */
export function inside(object: Tlv | undefined, tag: string): Tlv[] {
  return readTlvs(expectTag(object, tag).value);
}

export function expectTag(object: Tlv | undefined, tag: string): Tlv {
  if (object?.tag === tag) return object;
  throw new Error(`Expected the TLV tag ${tag}, and found ${object?.tag ?? 'nothing'}`);
}

/** The one object that `bytes` consists of. */
export function onlyTlv(bytes: Buffer): Tlv {
  const [object, ...more] = readTlvs(bytes);
  if (object && more.length === 0) return object;
  throw new Error('Expected exactly one TLV object');
}

/** The contents of an OBJECT IDENTIFIER, in hex. */
export function oidOf(object: Tlv | undefined): string {
  return expectTag(object, '06').value.toString('hex');
}
