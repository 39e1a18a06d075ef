import { writeFile } from 'node:fs/promises';
import { toStuckError } from '../../errors';
import { readArchive, writeArchive } from '../../uas/caps/archive';
import { loadPackage } from '../../uas/caps/package';
import { tryPackage } from '../../uas/caps/trial';
import { EXIT, type Command } from '../command';
import { LIMITS, readPackageArgument } from './read';

export const command: Command = {
  operands: ['FOLDER'],
  flags: { out: { value: 'FILE', help: "Default: the package's id, with .jar" } },

  async run({ operands: [folder = ''], value, print }) {
    const files = await readPackageArgument(folder);
    const caps = loadPackage(files);
    await tryPackage(caps, LIMITS);
    const archive = await writeArchive(files);
    // What the broker would refuse is not written.
    const packed = [...(await readArchive(archive, LIMITS)).keys()];
    const out = value('out') ?? `${caps.manifest.id}.jar`;
    // A JAR file may be replaced. A mistyped name must not cost any other file, such as a key.
    await writeFile(out, archive, { flag: out.endsWith('.jar') ? 'w' : 'wx' }).catch(
      (error: unknown) => {
        throw toStuckError(error, 'ERR_STUCK_OPTION', '--out must name a JAR file or a new file');
      },
    );
    print({ file: out, digest: caps.digest, files: packed }, [
      `Wrote ${out}:`,
      ...packed.map((name) => `  ${name}`),
    ]);
    return EXIT.ok;
  },
};
