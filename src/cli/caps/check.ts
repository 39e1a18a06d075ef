import { loadPackage } from '../../uas/caps/package';
import { tryPackage } from '../../uas/caps/trial';
import { describeRole } from '../aps/check';
import { EXIT, type Command } from '../command';
import { table } from '../output';
import { LIMITS, readPackageArgument } from './read';

export const command: Command = {
  operands: ['PACKAGE'],

  async run({ operands: [path = ''], print }) {
    const caps = loadPackage(await readPackageArgument(path));
    const tests = (await tryPackage(caps, LIMITS)).map(([name]) => name);
    const { manifest, digest, broker, warnings } = caps;
    const attributes = Object.keys(caps.attributes);
    const list = (names: readonly string[]): string => names.join(', ') || 'none';
    print({ manifest, digest, attributes, steps: broker.steps, tests, warnings }, [
      `Package ${manifest.id}: ${manifest.name}`,
      ...table([
        ['Digest', digest],
        ['Transport', manifest.transport],
        ['Algorithms', list(Object.values(manifest.algorithms).flat())],
        ['Keys', list(manifest.keys)],
        ['Files', list(manifest.files)],
        ['Authorities', manifest.needsAuthorities ? 'needed' : 'none'],
        ['Attributes', list(attributes)],
      ]),
      '',
      ...describeRole(broker),
      ...tests.map((name) => `Passed: ${name}`),
      ...warnings.map((warning) => `Warning: ${warning}`),
      "The package can run. Its protocol's goals were not checked.",
    ]);
    return EXIT.ok;
  },
};
