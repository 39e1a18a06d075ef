import { createPrivateKey, KeyObject, type JsonWebKey } from 'node:crypto';
import { StuckError } from '../errors';
import { describeBlock, readBlocks, toPem, type Block } from './pem';
import { pathHint, tryDecodeText, type Input } from './text';
import { readXWingKey, xWingHalf } from './x-wing-key';

export type KeyInput = Input | KeyObject | { key: Input; passphrase: Input };

// The DER of its object identifier (RFC 8018 §A.4).
const PBES2 = Buffer.from('06092a864886f70d01050d', 'hex');
const LABELS = ['PRIVATE KEY', 'RSA PRIVATE KEY', 'EC PRIVATE KEY', 'ENCRYPTED PRIVATE KEY'];

export function readPrivateKey(input: KeyInput, option: string, passphrase?: Input): KeyObject {
  const [key, ...more] = readPrivateKeys(input, option, passphrase);
  if (key && xWingHalf(key))
    throw refusal(option, 'is a post-quantum key, which can only unwrap. Give it as unwrapKey.');
  if (key && more.length === 0) return key;
  throw refusal(option, `holds ${more.length + 1} private keys. Give one.`);
}

export function readPrivateKeys(
  input: KeyInput | readonly KeyInput[],
  option: string,
  passphrase?: Input,
): KeyObject[] {
  return [input].flat().flatMap((each) => readOne(each, option, passphrase));
}

function readOne(input: KeyInput, option: string, passphrase?: Input): KeyObject[] {
  if (input instanceof KeyObject) {
    if (input.type === 'private') return [input];
    throw refusal(option, `is a ${input.type} key, not a private key.`);
  }
  if (hasPassphrase(input)) return readOne(input.key, option, input.passphrase);

  const blocks = readBlocks(input, option, passphrase);
  const text = tryDecodeText(input)?.trim();
  if (blocks.length === 0 && text?.startsWith('{')) return readJwks(text, option);
  const keys = blocks.flatMap((block) => toKey(block, option, passphrase) ?? []);
  if (keys.length > 0) return keys;
  const found = describeBlock(blocks[0]);
  throw refusal(
    option,
    found ? `holds a ${found}, not a private key.` : `holds no private key.${pathHint(text)}`,
  );
}

function readJwks(json: string, option: string): KeyObject[] {
  try {
    const parsed = JSON.parse(json) as JsonWebKey & { keys?: JsonWebKey[] };
    return (parsed.keys ?? [parsed]).map((key) => createPrivateKey({ key, format: 'jwk' }));
  } catch {
    // No cause: JSON.parse quotes the text around a fault.
    throw refusal(option, 'is not the JWK of a private key.');
  }
}

function hasPassphrase(input: unknown): input is { key: Input; passphrase: Input } {
  return typeof input === 'object' && input !== null && 'key' in input;
}

function toKey(block: Block, option: string, passphrase: Input = ''): KeyObject | undefined {
  if (block.label === 'OPENSSH PRIVATE KEY') {
    throw refusal(option, 'is an OpenSSH key. Convert a copy with: ssh-keygen -p -m PKCS8 -f FILE');
  }
  if (block.label && !LABELS.includes(block.label)) return undefined;
  const xWing = readXWingKey('private', block.der, option);
  if (xWing) return xWing;
  for (const label of new Set([block.label ?? 'PRIVATE KEY', ...LABELS])) {
    try {
      return createPrivateKey({
        key: toPem({ ...block, label }),
        passphrase: Buffer.from(passphrase),
      });
    } catch {
      continue;
    }
  }
  const isEncryptedDer = block.der.subarray(0, 24).includes(PBES2);
  if (block.headers || block.label === 'ENCRYPTED PRIVATE KEY' || isEncryptedDer) {
    throw refusal(
      option,
      `is encrypted, and the pass phrase is ${passphrase ? 'wrong' : 'missing'}.`,
    );
  }
  if (block.label) throw refusal(option, 'holds a private key that is damaged or cut short.');
  return undefined;
}

function refusal(option: string, problem: string): StuckError {
  return new StuckError('ERR_STUCK_KEY_INPUT', `${option} ${problem}`);
}
