// Smart card commands (ISO 7816-4 §5.1), and their secure messaging (ICAO 9303-11 §9.8).
import { blockBytesOf, cbc, isEqual, mac, pad, unpad, type BlockCipher } from './symmetric';
import { expectTag, readTlvs, writeTlv } from './tlv';

export interface CardCommand {
  /** CLA, INS, P1 and P2. */
  readonly header: Buffer;
  readonly data: Buffer;
  /** The most bytes that the card may answer with, up to 65,536. Zero asks for none. */
  readonly expected: number;
}

export interface CardResponse {
  readonly data: Buffer;
  readonly status: Buffer;
}

/** The keys of a session, and the send sequence counter of one command or response. */
export interface Protection {
  readonly cipher: BlockCipher;
  readonly encryptionKey: Buffer;
  readonly macKey: Buffer;
  readonly counter: bigint;
}

const [MAX_SHORT, MAX_EXTENDED] = [256, 65_536];
const MAC_BYTES = 8;
const IS_PROTECTED = 0x0c;
const IS_PADDED = Buffer.of(1);
const NOTHING = Buffer.of();

export function writeCommand({ header, data, expected }: CardCommand): Buffer {
  if (header.length !== 4) throw new Error("A command's header must have four bytes");
  if (data.length >= MAX_EXTENDED || expected > MAX_EXTENDED)
    throw new Error('The command is too long for an APDU');
  const isExtended = data.length >= MAX_SHORT || expected > MAX_SHORT;
  const lengths = (length: number): Buffer => (length ? lengthField(length, isExtended) : NOTHING);
  const mark = isExtended ? Buffer.of(0) : NOTHING;
  return Buffer.concat([header, mark, lengths(data.length), data, lengths(expected)]);
}

export function protectCommand(protection: Protection, command: CardCommand): Buffer {
  const { cipher, encryptionKey } = protection;
  const { data, expected } = command;
  const block = blockBytesOf(cipher);
  const header = Buffer.from(command.header);
  header[0] = header.readUInt8(0) | IS_PROTECTED;
  const encrypted = cbc('encrypt', cipher, encryptionKey, pad(data, block), ivOf(protection));
  // A command with an odd INS carries TLV, and its cryptogram has no padding indicator.
  const cryptogram =
    header.readUInt8(1) % 2 ? writeTlv('85', encrypted) : writeTlv('87', IS_PADDED, encrypted);
  const objects = Buffer.concat([
    data.length > 0 ? cryptogram : NOTHING,
    expected > 0 ? writeTlv('97', lengthField(expected, expected > MAX_SHORT)) : NOTHING,
  ]);
  const covered = objects.length > 0 ? Buffer.concat([pad(header, block), objects]) : header;
  const body = Buffer.concat([objects, writeTlv('8e', checksum(protection, covered))]);
  const isExtended = body.length >= MAX_SHORT || expected > MAX_SHORT;
  return writeCommand({ header, data: body, expected: isExtended ? MAX_EXTENDED : MAX_SHORT });
}

/** Gives only what the MAC covers. The status outside it is ignored. */
export function unprotectResponse(protection: Protection, response: Buffer): CardResponse {
  const objects = readTlvs(response.subarray(0, -2));
  const given = objects.pop();
  if (given?.tag !== '8e') {
    const status = response.subarray(-2).toString('hex');
    throw new Error(`The card's response is not protected. Its status is ${status}`);
  }
  if (!isEqual(given.value, checksum(protection, Buffer.concat(objects.map(({ raw }) => raw)))))
    throw new Error("The MAC of the card's response is wrong");

  const status = expectTag(objects.pop(), '99').value;
  const [cryptogram] = objects;
  if (!cryptogram) return { data: NOTHING, status };
  const encrypted =
    cryptogram.tag === '85' ? cryptogram.value : expectTag(cryptogram, '87').value.subarray(1);
  const { cipher, encryptionKey } = protection;
  return {
    data: unpad(cbc('decrypt', cipher, encryptionKey, encrypted, ivOf(protection))),
    status,
  };
}

/** The greatest length is written as zero. */
function lengthField(length: number, isExtended: boolean): Buffer {
  return Buffer.from(isExtended ? [length >> 8, length] : [length]);
}

function counterBlock({ cipher, counter }: Protection): Buffer {
  const block = Buffer.alloc(blockBytesOf(cipher));
  block.writeBigUInt64BE(counter, block.length - 8);
  return block;
}

function ivOf(protection: Protection): Buffer | undefined {
  const { cipher, encryptionKey } = protection;
  if (cipher === 'des-ede-cbc') return undefined;
  return cbc('encrypt', cipher, encryptionKey, counterBlock(protection));
}

function checksum(protection: Protection, covered: Buffer): Buffer {
  const { cipher, macKey } = protection;
  const padded = pad(Buffer.concat([counterBlock(protection), covered]), blockBytesOf(cipher));
  const name = cipher === 'des-ede-cbc' ? 'des-retail-mac' : 'aes-cmac';
  return mac(name, macKey, padded).subarray(0, MAC_BYTES);
}
