// The first phase of the job execution environment: a package is loaded, and its protocol compiled.
import { createHash } from 'node:crypto';
import { quote } from '../../errors';
import { decodeText } from '../../input/text';
import { compile, type CompiledRole } from '../aps/compile';
import type { CapsLimits } from '../limits';
import { readArchive } from './archive';
import { checkChannels } from './channels';
import {
  badPackage,
  folderOf,
  isShipped,
  MANIFEST,
  readFolder,
  type PackageFiles,
  type ShippedPackage,
} from './files';
import { parseManifest, type Manifest } from './manifest';

export interface CapsPackage {
  readonly manifest: Manifest;
  /** Of all its files, in hex. A login cannot go on under another version of its package. */
  readonly digest: string;
  readonly broker: CompiledRole;
  readonly client: CompiledRole;
  /** The compiler's. */
  readonly warnings: readonly string[];
  /** The text of each JavaScript file, by its path. */
  readonly scripts: Readonly<Record<string, string>>;
  /** The attributes that it can give, each with whatever its application logic needs to get it. */
  readonly attributes: Readonly<Record<string, unknown>>;
}

export function readPackageFiles(
  source: Uint8Array | ShippedPackage,
  limits: CapsLimits,
): Promise<PackageFiles> {
  return isShipped(source) ? readFolder(folderOf(source), limits) : readArchive(source, limits);
}

export function loadPackage(files: PackageFiles, limits?: CapsLimits): CapsPackage {
  const textOf = (path: string): string => {
    const file = files.get(path);
    if (file) return file.length > 0 ? decodeText(file, quote(path), 'ERR_STUCK_PACKAGE') : '';
    const nested = [...files.keys()].find((name) => name.endsWith(`/${path}`));
    const hint = nested ? `. It has ${quote(nested)}: pack the contents of that folder` : '';
    throw badPackage(`The package has no file ${quote(path)}${hint}`);
  };
  const manifest = parseManifest(textOf(MANIFEST));
  const { protocol, logic, formats, services, tests } = manifest;
  // macOS adds a binary ._NAME beside each file that it packs.
  const others = [...files.keys()].filter((path) => path.endsWith('.js') && !/(^|\/)\./.test(path));
  const paths = [logic, formats, services, tests, ...others].filter((path) => path !== undefined);

  const { roles, warnings } = compile(textOf(protocol), { file: protocol, limits });
  const broker = roles.find(({ name }) => name === manifest.role);
  const [client, ...more] = roles.filter(
    (role) => role !== broker && role.needs.channels.length > 0,
  );
  if (!broker)
    throw badPackage(`${quote(protocol)} has no role ${quote(manifest.role)} for CAPS-Role`);
  if (!client || more.length > 0)
    throw badPackage(
      `${quote(protocol)} must have two roles that send: the broker's and the client's`,
    );
  checkChannels(broker, manifest);

  return {
    manifest,
    digest: digestOf(files),
    broker,
    client,
    warnings,
    scripts: Object.fromEntries(paths.map((path) => [path, textOf(path)])),
    attributes: manifest.attributes
      ? parseAttributes(textOf(manifest.attributes), manifest.attributes)
      : {},
  };
}

function parseAttributes(text: string, path: string): Record<string, unknown> {
  let parsed: unknown;
  try {
    parsed = JSON.parse(text);
  } catch {
    throw badPackage(
      `${quote(path)} is not valid JSON. It allows no comments and no trailing commas`,
    );
  }
  if (typeof parsed === 'object' && parsed !== null && !Array.isArray(parsed)) return { ...parsed };
  throw badPackage(`${quote(path)} must be an object, with a field for each attribute`);
}

function digestOf(files: PackageFiles): string {
  const listing = [...files.keys()]
    .sort()
    .map((path) => [path, files.get(path)?.toString('base64')]);
  return createHash('sha256').update(JSON.stringify(listing)).digest('hex');
}
