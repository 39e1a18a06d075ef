// An ESLint rule: imports point one way. It resolves each path, so no spelling gets round it.
const { isBuiltin } = require('node:module');
const path = require('node:path');

const ROOT = path.resolve(__dirname, '..');

const FOUNDATION = ['input', 'store', 'xml'];
const CORE = ['keyring', 'format', ...FOUNDATION];
const WEB = ['html', 'http'];
const ROLES = ['idp', 'sp', ...WEB, ...CORE];
const APPLICATIONS = ['broker', 'connector', 'anonymous', 'uas'];

/** What each part may import besides itself. `base` is the loose files in src/, such as errors.ts. */
const MAY_IMPORT = {
  cli: ['base', 'index', 'plugin-api', 'plugins', 'conformance', ...APPLICATIONS, ...ROLES],
  uas: ['base', 'broker', ...ROLES],
  broker: ['base', 'browser', ...ROLES],
  connector: ['base', 'sp', ...WEB, 'format', ...FOUNDATION],
  anonymous: ['base', ...ROLES],
  index: ['base', ...CORE],
  conformance: ['base', 'plugin-api', ...CORE],
  'plugin-api': ['base', ...CORE],
  idp: ['base', ...WEB, ...CORE],
  sp: ['base', ...WEB, 'format', ...FOUNDATION],
  keyring: ['base', 'format', ...FOUNDATION],
  format: ['base', ...FOUNDATION],
  input: ['base', 'xml'],
  store: ['base'],
  xml: ['base'],
  html: ['base'],
  http: ['base', 'html', 'format', 'store'],
  base: [],
  // The build fails if what it takes from these needs Node.
  browser: ['base', 'format'],
  plugins: ['plugin-api'],
};

/** Packages that an SP must never load, and the parts that may. */
const PACKAGE_USERS = {
  samlify: ['idp', 'anonymous', 'broker', 'cli'],
  '@authenio/samlify-xmllint-wasm': ['idp'],
  'better-sqlite3': ['plugins', 'cli'],
  'oidc-provider': ['broker'],
  pg: ['plugins'],
  pkcs11js: ['plugins'],
};

/** The part that a file belongs to. Each plugin is a unit of its own within the part `plugins`. */
function locate(file) {
  const [top, name = '', ...rest] = path.relative(ROOT, file).split(path.sep);
  if (top === 'plugins') return { part: top, unit: `plugins/${name}` };
  if (top !== 'src') return { part: top, unit: top };
  const stem = name.replace(/\.[jt]s$/, '') || 'index';
  const part = rest.length > 0 || Object.hasOwn(MAY_IMPORT, stem) ? stem : 'base';
  return { part, unit: part };
}

function objection(file, specifier) {
  const from = locate(file);
  const allowed = MAY_IMPORT[from.part];
  if (!allowed) return `Give ${from.part} its place in scripts/import-direction.js.`;

  if (specifier.startsWith('.')) {
    const to = locate(path.resolve(path.dirname(file), specifier));
    // A key service only guards the software provider's master key.
    if (from.unit === 'plugins/kms' && to.unit === 'plugins/software') return undefined;
    if (to.unit === from.unit || allowed.includes(to.part)) return undefined;
    return `${from.unit} may not import ${to.unit}. It may import: ${allowed.join(', ') || 'nothing'}.`;
  }
  if (from.part === 'browser' && isBuiltin(specifier))
    return `browser may not import ${specifier}.`;

  const [name] = /^(@[^/]+\/)?[^/]*/.exec(specifier);
  if (name === 'saml-stuck') return 'Import our own modules by a relative path.';
  if (Object.hasOwn(PACKAGE_USERS, name) && !PACKAGE_USERS[name].includes(from.part)) {
    return `${from.unit} may not import ${name}. Only these may: ${PACKAGE_USERS[name].join(', ')}.`;
  }
  return undefined;
}

module.exports = {
  meta: { type: 'problem', schema: [] },
  create(context) {
    const check = (source) => {
      if (typeof source?.value !== 'string') return;
      const message = objection(context.filename, source.value);
      if (message) context.report({ node: source, message });
    };
    return {
      'ImportDeclaration, ImportExpression, TSImportType': (node) => check(node.source),
      'ExportAllDeclaration, ExportNamedDeclaration': (node) => check(node.source),
      TSExternalModuleReference: (node) => check(node.expression),
      'CallExpression[callee.name="require"]': (node) => check(node.arguments[0]),
    };
  },
};
