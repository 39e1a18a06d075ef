import { StuckError } from '../errors';

const ALWAYS_NEEDED = 'quickjs-emscripten-core @jitl/quickjs-wasmfile-release-sync @zip.js/zip.js';

/** Loads an optional peer on first use. */
export function loadPeer(specifier: string): unknown {
  try {
    // eslint-disable-next-line @typescript-eslint/no-require-imports -- optional, so loaded on use
    return require(specifier);
  } catch (cause) {
    const [name = specifier] = /^(@[^/]+\/)?[^/]+/.exec(specifier) ?? [];
    const install = ALWAYS_NEEDED.includes(name) ? ALWAYS_NEEDED : name;
    const message = `CAPS packages need ${name}: npm install ${install}`;
    throw new StuckError('ERR_STUCK_DEPENDENCY', message, { cause });
  }
}
