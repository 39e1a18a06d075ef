// JAR files are ZIP files. Nothing is ever unpacked to disk.
import type * as Zip from '@zip.js/zip.js' with { 'resolution-mode': 'import' };
import { messageOf, quote, StuckError } from '../../errors';
import { overLimit, type CapsLimits } from '../limits';
import { loadPeer } from '../peers';
import { badPackage, MANIFEST, type PackageFiles } from './files';

const IN_THIS_THREAD = { useWebWorkers: false };
/** 1 January 1980, as MS-DOS writes it. With one date, the same files always give the same archive. */
const FIXED_DATE = 0x0021_0000;

export async function readArchive(archive: Uint8Array, limits: CapsLimits): Promise<PackageFiles> {
  if (archive.length > limits.maxArchiveBytes)
    throw overLimit(limits, 'maxArchiveBytes', "The archive's size");
  const { ZipReader, Uint8ArrayReader } = zip();
  // Strict, so that no other tool can read other files out of the same archive.
  const reader = new ZipReader(new Uint8ArrayReader(new Uint8Array(archive)), {
    ...IN_THIS_THREAD,
    strictness: 'strict',
    checkCrc32: true,
    checkOverlappingEntry: true,
  });
  const files = new Map<string, Buffer>();
  let [entries, size, place] = [0, 0, 'The archive'];
  try {
    for await (const entry of reader.getEntriesGenerator()) {
      if (++entries > limits.maxArchiveEntries)
        throw overLimit(limits, 'maxArchiveEntries', "The number of the archive's entries");
      if (entry.directory) continue;
      place = `The archive's ${quote(entry.filename)}`;
      if (entry.symlink) throw badPackage(`${place} is a symbolic link. Pack the file itself`);
      if (entry.encrypted) throw badPackage(`${place} is encrypted. Pack it without a password`);
      if (files.has(entry.filename)) throw badPackage(`${place} is there twice`);
      const chunks: Uint8Array[] = [];
      // Counted as it comes, since the size that an entry states may be false.
      const write = (chunk: Uint8Array): void => {
        if ((size += chunk.length) > limits.maxArchiveBytes)
          throw overLimit(limits, 'maxArchiveBytes', "The size of the archive's files");
        chunks.push(chunk);
      };
      await entry.getData(new WritableStream({ write }));
      files.set(entry.filename, Buffer.concat(chunks));
      place = 'The archive';
    }
  } catch (error) {
    if (error instanceof StuckError) throw error;
    const { reason } = error as { reason?: unknown };
    const cause = quote(messageOf(error) + (typeof reason === 'string' ? `: ${reason}` : ''));
    throw badPackage(`${place} cannot be read (${cause}). Build it with saml-stuck caps pack`);
  }
  return files;
}

/** The manifest comes first, where Java's JarInputStream looks for it. */
export async function writeArchive(files: PackageFiles): Promise<Buffer> {
  const { ZipWriter, Uint8ArrayReader, Uint8ArrayWriter } = zip();
  const writer = new ZipWriter(new Uint8ArrayWriter(), {
    ...IN_THIS_THREAD,
    rawLastModDate: FIXED_DATE,
    extendedTimestamp: false,
    dataDescriptor: false,
  });
  for (const name of new Set([MANIFEST, ...[...files.keys()].sort()]))
    await writer.add(name, new Uint8ArrayReader(new Uint8Array(files.get(name) ?? [])));
  return Buffer.from(await writer.close());
}

function zip(): typeof Zip {
  return loadPeer('@zip.js/zip.js') as typeof Zip;
}
