// What the tests need from the system. The installer and `describeWith` both read this table.
const { spawnSync } = require('node:child_process');
const { existsSync, readdirSync } = require('node:fs');
const path = require('node:path');

const SHARED_DIRECTORY = path.resolve(__dirname, '../../shared');

/** The flags of `unshare` for programs that must reach no network, and must all end together. */
const NAMESPACES = [
  ...(process.getuid?.() === 0 ? [] : ['--map-root-user']),
  ...['--net', '--mount', '--pid', '--fork', '--kill-child'],
];

/** Each need has the Debian packages that supply it and a probe that says whether it is here. */
const NEEDS = {
  openssl: { packages: ['openssl'], probe: () => commands('openssl') },
  compiler: {
    packages: ['g++', 'make', 'python3'],
    probe: () => commands('g++', 'make', 'python3'),
  },
  git: { packages: ['git'], probe: () => commands('git') },
  chromium: { packages: ['chromium'], probe: () => findChromium() !== undefined },
  xmlsec: {
    packages: ['libxml2-utils', 'xmlsec1', 'opensaml-schemas', 'xmltooling-schemas'],
    probe: () =>
      commands('xmllint', 'xmlsec1') &&
      files(
        '/usr/share/xml/opensaml/saml-schema-protocol-2.0.xsd',
        '/usr/share/xml/xmltooling/xenc-schema.xsd',
      ),
  },
  pysaml2: {
    packages: ['python3-pysaml2', 'xmlsec1'],
    probe: () => commands('xmlsec1') && pythonModules('saml2'),
  },
  'python3-saml': {
    packages: ['python3-onelogin-saml2'],
    probe: () => pythonModules('onelogin.saml2'),
  },
  'python-crypto': {
    packages: ['python3-cryptography', 'python3-lxml'],
    probe: () => pythonModules('cryptography', 'lxml'),
  },
  'python-jose': {
    packages: ['python3-authlib', 'python3-jwcrypto', 'python3-flask', 'python3-requests'],
    probe: () => pythonModules('authlib', 'jwcrypto', 'flask', 'requests'),
  },
  'mod-auth-openidc': {
    packages: ['apache2', 'libapache2-mod-auth-openidc'],
    probe: () => commands('apache2') && files('/usr/lib/apache2/modules/mod_auth_openidc.so'),
  },
  santuario: {
    packages: ['libxml-security-java', 'default-jdk-headless'],
    probe: () => commands('java', 'javac') && files('/usr/share/java/xmlsec.jar'),
  },
  shibboleth: {
    packages: ['apache2', 'libapache2-mod-shib', 'shibboleth-sp-utils'],
    probe: () =>
      commands('apache2', 'shibd', 'resolvertest') && files('/usr/lib/apache2/modules/mod_shib.so'),
  },
  simplesamlphp: {
    packages: ['simplesamlphp', 'php-cli', 'php-xml', 'php-mbstring'],
    probe: () => commands('php') && files('/usr/share/simplesamlphp/www'),
  },
  lemonldap: {
    // The portal only recommends the rest. Its SAML and OpenID Connect issuers do not load without them.
    packages: [
      'liblemonldap-ng-portal-perl',
      'libplack-perl',
      'liblasso-perl',
      'libglib-perl',
      'libxml-simple-perl',
      'libxml-libxml-perl',
      'libstring-random-perl',
      'libconvert-pem-perl',
      'libgd-securityimage-perl',
      'libimage-magick-perl',
      'libio-string-perl',
      'libunicode-string-perl',
    ],
    probe: () =>
      commands('plackup') &&
      files('/usr/share/lemonldap-ng/portal/htdocs/index.psgi') &&
      perlModules('Lasso', 'Glib', 'XML::Simple', 'XML::LibXML', 'String::Random', 'Convert::PEM'),
  },
  nginx: { packages: ['nginx'], probe: () => commands('nginx') },
  systemd: { packages: ['systemd'], probe: () => commands('systemd-analyze') },
  // Only to read a Compose file, which needs no Docker engine.
  compose: { packages: ['docker-compose'], probe: () => commands('docker-compose') },
  tmux: { packages: ['tmux'], probe: () => commands('tmux') },
  postgres: { packages: ['postgresql'], probe: hasPostgresServer },
  softhsm: {
    packages: ['softhsm2', 'opensc'],
    probe: () => commands('softhsm2-util', 'pkcs11-tool'),
  },
  nss: { packages: ['libnss3-tools'], probe: () => commands('certutil', 'modutil') },
  clevis: {
    packages: ['clevis', 'tang', 'socat'],
    probe: () => commands('clevis', 'socat') && files('/usr/libexec/tangd'),
  },
  // A stand-in for AWS, from PyPI. Debian has no package of it, so no run requires it.
  moto: { packages: [], probe: () => commands('moto_server') },
  archivers: {
    packages: ['default-jdk-headless', 'unzip', 'zip'],
    probe: () => commands('jar', 'unzip', 'zip'),
  },
  // The German eID client and a virtual card. test/uas/eid/card.py repairs Debian's card as it loads it.
  eid: {
    packages: [
      'ausweisapp2',
      'pcscd',
      'vsmartcard-vpcd',
      'vsmartcard-vpicc',
      'openpace',
      'python3-pycryptodome',
      'python3-cryptography',
      'iproute2',
      'util-linux',
    ],
    probe: () =>
      commands('AusweisApp2', 'pcscd', 'vicc', 'cvc-create', 'ip', 'unshare') &&
      files('/etc/reader.conf.d/vpcd') &&
      pythonModules('Cryptodome', 'cryptography') &&
      hasNamespaces(),
  },
  // Reference material that is not ours to ship. No package supplies it, so no run requires it.
  shared: { packages: [], probe: () => files(SHARED_DIRECTORY) },
};

function findCommand(name) {
  // Debian leaves /usr/sbin, where the servers are, off an ordinary user's PATH.
  const directories = [...(process.env.PATH ?? '').split(path.delimiter), '/usr/sbin'];
  return directories.map((directory) => path.join(directory, name)).find(existsSync);
}

function findChromium() {
  return findCommand('chromium') ?? findCommand('chromium-browser');
}

function commands(...names) {
  return names.every(findCommand);
}

function files(...paths) {
  return paths.every(existsSync);
}

function pythonModules(...names) {
  const script =
    'import importlib.util as u, sys; sys.exit(not all(map(u.find_spec, sys.argv[1:])))';
  return spawnSync('/usr/bin/python3', ['-c', script, ...names], { stdio: 'ignore' }).status === 0;
}

function perlModules(...names) {
  const args = [...names.map((name) => `-m${name}`), '-e', '1'];
  return spawnSync('/usr/bin/perl', args, { stdio: 'ignore' }).status === 0;
}

/** A container may forbid them, and the eID client must never run without. */
function hasNamespaces() {
  return spawnSync('unshare', [...NAMESPACES, 'true'], { stdio: 'ignore' }).status === 0;
}

function hasPostgresServer() {
  const root = '/usr/lib/postgresql';
  return files(root) && readdirSync(root).some((version) => files(`${root}/${version}/bin/initdb`));
}

/** Those of the named needs that this system lacks. */
function missing(names = Object.keys(NEEDS)) {
  return names.filter((name) => {
    if (!Object.hasOwn(NEEDS, name)) {
      throw new Error(
        `"${name}" is not a need in ${__filename}: ${Object.keys(NEEDS).join(', ')}.`,
      );
    }
    return !NEEDS[name].probe();
  });
}

function packagesFor(names) {
  return [...new Set(names.flatMap((name) => NEEDS[name].packages))];
}

/** What to do about missing needs, as the end of a sentence. */
function remedy(names) {
  const packages = packagesFor(names);
  return [
    ...(packages.length > 0 ? [`apt-get install ${packages.join(' ')}`] : []),
    ...(names.includes('moto') ? ["pip install 'moto[server]'"] : []),
    ...(names.includes('shared') ? ['put the reference material in ../shared'] : []),
  ].join(', and ');
}

/** Whether going without these needs is a failure, as it is under CI=true. */
function mustHave(names) {
  return process.env.CI === 'true' && packagesFor(names).length > 0;
}

module.exports = {
  NAMESPACES,
  SHARED_DIRECTORY,
  findChromium,
  findCommand,
  missing,
  mustHave,
  packagesFor,
  remedy,
};
