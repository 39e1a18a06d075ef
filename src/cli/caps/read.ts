import { stat } from 'node:fs/promises';
import { isShipped, readFolder, type PackageFiles } from '../../uas/caps/files';
import { readPackageFiles } from '../../uas/caps/package';
import { resolveCapsLimits } from '../../uas/limits';
import { readFileArgument } from '../files';

export const LIMITS = resolveCapsLimits();

/** The files of a JAR file, of a folder, or of a package that comes with saml-stuck. */
export async function readPackageArgument(path: string): Promise<PackageFiles> {
  if (isShipped(path)) return readPackageFiles(path, LIMITS);
  const found = await stat(path).catch(() => undefined);
  if (found?.isDirectory()) return readFolder(path, LIMITS);
  return readPackageFiles(await readFileArgument(path, 'PACKAGE'), LIMITS);
}
