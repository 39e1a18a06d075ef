import { readdir, readFile, stat } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { quote, StuckError, toStuckError } from '../../errors';
import { overLimit, type CapsLimits } from '../limits';

/** A package's files, by their paths with forward slashes. */
export type PackageFiles = ReadonlyMap<string, Buffer>;

export const MANIFEST = 'META-INF/MANIFEST.MF';

const SHIPPED = ['saml-stuck:eac', 'saml-stuck:signature'] as const;

/** The name of a package that comes with saml-stuck. */
export type ShippedPackage = (typeof SHIPPED)[number];

/** Only these go into an archive, so that a key which lies in the folder is not packed with them. */
const PACKED = /\.(aps|js|json|md)$|(^|\/)(LICENSE|NOTICE)(\.txt)?$/;

export function isShipped(name: unknown): name is ShippedPackage {
  return SHIPPED.some((each) => each === name);
}

export function folderOf(name: ShippedPackage): string {
  const root = dirname(require.resolve('saml-stuck/package.json'));
  return join(root, 'caps', name.slice('saml-stuck:'.length));
}

/** The files of a package's source. Hidden files and node_modules are left out. */
export async function readFolder(folder: string, limits: CapsLimits): Promise<PackageFiles> {
  const files = new Map<string, Buffer>();
  let [entries, size] = [0, 0];
  const visit = async (prefix: string): Promise<void> => {
    for (const entry of await readdir(join(folder, prefix), { withFileTypes: true })) {
      const name = prefix + entry.name;
      const isWanted = entry.isDirectory() || name === MANIFEST || PACKED.test(name);
      if (!isWanted || /^\.|^node_modules$/.test(entry.name)) continue;
      if (++entries > limits.maxArchiveEntries)
        throw overLimit(limits, 'maxArchiveEntries', "The number of the folder's entries");
      if (entry.isDirectory()) {
        await visit(`${name}/`);
        continue;
      }
      if (!entry.isFile())
        throw badPackage(`${quote(name)} is a link or a device. Use a plain file`);
      if ((size += (await stat(join(folder, name))).size) > limits.maxArchiveBytes)
        throw overLimit(limits, 'maxArchiveBytes', "The size of the folder's files");
      files.set(name, await readFile(join(folder, name)));
    }
  };
  await visit('').catch((error: unknown) => {
    throw toStuckError(error, 'ERR_STUCK_PACKAGE', "The package's folder cannot be read");
  });
  return files;
}

export function badPackage(problem: string): StuckError {
  return new StuckError('ERR_STUCK_PACKAGE', `${problem.replace(/\.$/, '')}.`);
}
