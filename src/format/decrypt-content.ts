import { createDecipheriv, randomBytes, type KeyObject } from 'node:crypto';
import { gcmDecrypt } from './aes';
import { isClassical, type AnyWrappedKey } from './carried-key';
import type { EncryptedData } from './encrypted-data';
import { decryptAesKey } from './transport';
import { candidatesFor, firstThatOpens, type UnwrapKey } from './own-key';

const BLOCK_BYTES = 16;

/** The plaintext of an `xenc:EncryptedData` as `read` makes it, or nothing, and no word on why. */
export async function decryptContent<T>(
  data: EncryptedData,
  ours: readonly UnwrapKey[],
  read: (xml: string) => T,
): Promise<T | undefined> {
  const { keys, cipher, ciphertext } = data;
  const open = async (
    wrapped: AnyWrappedKey,
    { key, token }: UnwrapKey,
  ): Promise<T | undefined> => {
    const bytes =
      token && isClassical(wrapped)
        ? await token.decryptContent(wrapped, cipher.mode, ciphertext)
        : inSoftware(data, wrapped, key);
    try {
      return read(Buffer.from(cipher.mode === 'cbc' ? unpad(bytes) : bytes).toString());
    } catch {
      // GCM has shown that the key was right, so another recipient's would give the same text.
      if (cipher.mode === 'gcm') return undefined;
      throw new Error('not valid content');
    }
  };
  return firstThatOpens(
    keys.flatMap((each) => candidatesFor(each, ours).map((key) => () => open(each.wrapped, key))),
  );
}

function inSoftware(
  { cipher, ciphertext }: EncryptedData,
  wrapped: AnyWrappedKey,
  privateKey: KeyObject,
): Buffer {
  const key = contentKey(wrapped, privateKey, cipher.keyBytes);
  try {
    if (cipher.mode === 'gcm') return gcmDecrypt(key, ciphertext);
    const iv = ciphertext.subarray(0, BLOCK_BYTES);
    const decipher = createDecipheriv(`aes-${key.length * 8}-cbc`, key, iv).setAutoPadding(false);
    return Buffer.concat([decipher.update(ciphertext.subarray(BLOCK_BYTES)), decipher.final()]);
  } finally {
    key.fill(0);
  }
}

// As in RFC 7516 §11.5: when it does not unwrap, go on with a random key, and fail where a forged one would.
function contentKey(wrapped: AnyWrappedKey, privateKey: KeyObject, bytes: number): Buffer {
  const substitute = randomBytes(bytes);
  try {
    const key = decryptAesKey(wrapped, privateKey);
    return key.length === bytes ? key : substitute;
  } catch {
    return substitute;
  }
}

// XML Encryption 1.1 §5.2.1: the last byte counts the padding, and the others are arbitrary.
// A wrong count is not refused here. It leaves text that does not parse.
function unpad(padded: Uint8Array): Uint8Array {
  return padded.subarray(0, -Math.min(padded.at(-1) ?? 0, BLOCK_BYTES));
}
