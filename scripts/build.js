// Checks the types and compiles into dist/.
const { existsSync, readdirSync, rmSync, writeFileSync } = require('node:fs');
const path = require('node:path');
const { ROOT, main, run } = require('./run');

const DIST = path.join(ROOT, 'dist');

function build() {
  run(process.execPath, [require.resolve('typescript/bin/tsc')]);
  bundleBrowserModule();
  writeFileSync(path.join(DIST, 'src/browser/index.d.mts'), "export * from './index.js';\n");
  bundleForBrowsers('src/broker/web/page-script');
  bundleSp();
  // tsc leaves the output of a deleted source behind, and it would be published.
  for (const file of readdirSync(DIST, { recursive: true })) {
    const source = file.replace(/\.(d\.ts|js)$/, '.ts');
    if (source !== file && !existsSync(path.join(ROOT, source))) rmSync(path.join(DIST, file));
  }
}

/** One ES module, for a script tag or a bundler. It fails if the browser's code imports from Node. */
function bundleForBrowsers(name, options) {
  require('esbuild').buildSync({
    absWorkingDir: ROOT,
    entryPoints: [`${name}.ts`],
    outfile: `dist/${name}.mjs`,
    bundle: true,
    format: 'esm',
    target: 'es2022',
    ...options,
  });
}

/** The libraries are larger than the module, so they are a file of their own that it loads on demand. */
function bundleBrowserModule() {
  const libraries = './libraries.mjs';
  bundleForBrowsers('src/browser/index', {
    alias: { hpke: libraries, '@noble/ciphers/aes.js': libraries },
    external: [libraries],
  });
  const contents = `
    export { aeskwp } from '@noble/ciphers/aes.js';
    export { CipherSuite, KEM_DHKEM_P256_HKDF_SHA256, KDF_HKDF_SHA256, AEAD_AES_256_GCM } from 'hpke';`;
  bundleForBrowsers('src/browser/libraries', {
    entryPoints: undefined,
    stdin: { contents, resolveDir: ROOT },
  });
}

/** One file, not minified: finding and reading its eighty modules was most of our load time. */
function bundleSp() {
  const outfile = path.join(DIST, 'src/sp/index.js');
  const { outputFiles } = require('esbuild').buildSync({
    absWorkingDir: ROOT,
    entryPoints: ['src/sp/index.ts'],
    bundle: true,
    platform: 'node',
    target: 'node20',
    packages: 'external',
    // Shared with the other entry points, so that there is one StuckError class.
    external: ['../errors', '../../errors', './errors'],
    write: false,
  });
  writeFileSync(
    outfile,
    outputFiles[0].text.replace(/require\("[./]+errors"\)/g, 'require("../errors")'),
  );
}

if (require.main === module) main(build);

module.exports = { build };
