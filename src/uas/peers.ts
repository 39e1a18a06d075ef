import { StuckError } from '../errors';

const PEERS = [
  'quickjs-emscripten-core',
  '@jitl/quickjs-wasmfile-release-sync',
  '@zip.js/zip.js',
] as const;

/** Loads an optional peer on first use. */
export function loadPeer(name: (typeof PEERS)[number]): unknown {
  try {
    // eslint-disable-next-line @typescript-eslint/no-require-imports -- optional, so loaded on use
    return require(name);
  } catch (cause) {
    const message = `CAPS packages need ${name}: npm install ${PEERS.join(' ')}`;
    throw new StuckError('ERR_STUCK_DEPENDENCY', message, { cause });
  }
}
