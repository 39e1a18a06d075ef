// Shared with the browser: no Node imports.
import { hasMagic, parseBlob, SHARED_MAGIC, STREAM_MAGIC, type KeyReference } from './blob';
import { parseSharedBlob } from './shared-blob';

/**
 * Which key and version a blob needs, without opening it. A blob from `encryptFor` names one for each
 * recipient. For a stream, pass its first 200 bytes or more.
 */
export function blobKeys(blob: Uint8Array): [KeyReference, ...KeyReference[]] {
  const [first, ...more] = hasMagic(blob, SHARED_MAGIC)
    ? parseSharedBlob(blob).entries
    : [parseBlob(hasMagic(blob, STREAM_MAGIC) ? blob.subarray(STREAM_MAGIC.length) : blob)];
  const bare = ({ id, version }: KeyReference): KeyReference => ({ id, version });
  return [bare(first), ...more.map(bare)];
}
