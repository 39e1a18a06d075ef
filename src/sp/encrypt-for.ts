import { encryptFor as encryptWithWebCrypto } from '../format/sharing';
import { toBuffer } from './key';

/**
 * Encrypts for the holders of `ec-p256` keys, with HPKE (RFC 9180). `keys.decrypt` opens the blob for
 * each of them, and for nobody else: not even for the caller. It does not prove who made it.
 * @param recipients The text of `key.recipient`, for one key or several.
 * @param associatedData Binds the blob to a place, such as its row's id. `decrypt` needs the same.
 */
export async function encryptFor(
  recipients: string | readonly string[],
  data: string | Uint8Array,
  associatedData?: string | Uint8Array,
): Promise<Buffer> {
  return toBuffer(await encryptWithWebCrypto(recipients, data, associatedData));
}
