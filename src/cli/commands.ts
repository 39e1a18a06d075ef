import type { commands as accountCommands } from './accounts/administer';
import type { Command } from './command';

export interface Listing {
  /** One word or several, such as `keys list`. */
  readonly name: string;
  readonly summary: string;
  readonly load: () => Promise<{ command: Command }>;
}

function accounts(name: keyof typeof accountCommands): Listing['load'] {
  return async () => ({ command: (await import('./accounts/administer.js')).commands[name] });
}

const APPS = {
  list: "List the broker's applications, a page at a time",
  describe: 'Show an application, and what waits for approval',
  export: "Write an application's settings as metadata",
  register: 'Add an application, which waits for approval',
  update: "Change an application's settings, certificates or endpoints",
  approve: 'Put an application, or a change to it, in force',
  reject: 'Drop what waits for approval',
  suspend: "Stop an application's logins and queries",
  resume: 'Let a suspended application go on',
  transfer: 'Give an application to another user',
  secret: 'Give an OpenID Connect client a new secret, in place of its old one',
};

export const COMMANDS: readonly Listing[] = [
  {
    name: 'demo',
    summary: 'Run an IdP and a notes application on this machine',
    load: () => import('./demo.js'),
  },
  {
    name: 'init',
    summary: "Make a broker's configuration, keys and store",
    load: () => import('./broker/init.js'),
  },
  { name: 'serve', summary: 'Run the broker', load: () => import('./broker/serve.js') },
  {
    name: 'invite',
    summary: 'Print a link that makes an administrator of the broker',
    load: () => import('./broker/invite.js'),
  },
  { name: 'accounts list', summary: "List or search a broker's people", load: accounts('list') },
  {
    name: 'accounts find',
    summary: 'Show the accounts with an address, NameID or id',
    load: accounts('find'),
  },
  {
    name: 'accounts describe',
    summary: "Show an account's credentials, devices and NameIDs",
    load: accounts('describe'),
  },
  {
    name: 'accounts suspend',
    summary: 'Stop every credential, device and login of a user',
    load: accounts('suspend'),
  },
  { name: 'accounts resume', summary: 'Lift a suspension', load: accounts('resume') },
  {
    name: 'accounts hand-over',
    summary: "Let an application fetch a suspended user's keys",
    load: accounts('handOver'),
  },
  {
    name: 'accounts erase',
    summary: "Destroy a user's keys, and remove their attributes",
    load: accounts('erase'),
  },
  {
    name: 'accounts readmit',
    summary: 'Let an erased user start a new account',
    load: accounts('readmit'),
  },
  {
    name: 'accounts revoke',
    summary: "Revoke one of a user's credentials",
    load: accounts('revoke'),
  },
  {
    name: 'accounts restore',
    summary: 'Let a revoked credential log in again',
    load: accounts('restore'),
  },
  {
    name: 'accounts unlink',
    summary: 'Give a revoked credential an account of its own',
    load: accounts('unlink'),
  },
  {
    name: 'accounts revoke-device',
    summary: "Revoke one of a user's devices",
    load: accounts('revokeDevice'),
  },
  {
    name: 'accounts invite',
    summary: 'Print a link with which a user can add a credential',
    load: accounts('invite'),
  },
  { name: 'accounts appoint', summary: 'Make a user an administrator', load: accounts('appoint') },
  {
    name: 'accounts dismiss',
    summary: "Take an administrator's role away",
    load: accounts('dismiss'),
  },
  {
    name: 'accounts reindex',
    summary: "Write the entries that a broker's indexes lack",
    load: accounts('reindex'),
  },
  {
    name: 'accounts rebind',
    summary: "Carry a broker's accounts over to a service that has changed",
    load: () => import('./accounts/rebind.js'),
  },
  {
    name: 'accounts merge',
    summary: "Join two of a broker's accounts, and keep the keys of both",
    load: () => import('./accounts/merge.js'),
  },
  {
    name: 'aps check',
    summary: "Compile an authentication protocol, and show each role's steps",
    load: () => import('./aps/check.js'),
  },
  {
    name: 'aps run',
    summary: "Play a protocol's roles against each other, with throwaway keys",
    load: () => import('./aps/run.js'),
  },
  {
    name: 'aps export',
    summary: 'Write a protocol in AnB, for the model checker OFMC',
    load: () => import('./aps/export.js'),
  },
  ...(Object.keys(APPS) as (keyof typeof APPS)[]).map((name) => ({
    name: `apps ${name}`,
    summary: APPS[name],
    load: async () => ({ command: (await import('./apps/commands.js')).commands[name] }),
  })),
  {
    name: 'caps pack',
    summary: 'Check the folder of a CAPS package, and build its JAR file',
    load: () => import('./caps/pack.js'),
  },
  {
    name: 'caps check',
    summary: 'Load a CAPS package in the sandbox, and run its tests',
    load: () => import('./caps/check.js'),
  },
  {
    name: 'caps answer',
    summary: "Answer a broker's login page with a PKCS#11 card",
    load: () => import('./caps/answer.js'),
  },
  {
    name: 'inspect',
    summary: 'Show the keys in a captured SAML response',
    load: () => import('./inspect.js'),
  },
  {
    name: 'keygen',
    summary: "Make an SP's post-quantum private key",
    load: () => import('./keygen.js'),
  },
  {
    name: 'schema',
    summary: "Print the configuration file's JSON Schema",
    load: () => import('./schema.js'),
  },
  {
    name: 'doctor',
    summary: 'Check the configuration, master keys, store and certificates',
    load: () => import('./doctor.js'),
  },
  {
    name: 'keys list',
    summary: 'List keys, a page at a time',
    load: () => import('./keys/list.js'),
  },
  {
    name: 'keys describe',
    summary: 'Show a key and its versions',
    load: () => import('./keys/describe.js'),
  },
  {
    name: 'keys rotate',
    summary: 'Add a version to one key, or to all that are old',
    load: () => import('./keys/rotate.js'),
  },
  {
    name: 'keys disable',
    summary: 'Stop releasing a key',
    load: () => import('./keys/disable.js'),
  },
  { name: 'keys enable', summary: 'Release a key again', load: () => import('./keys/enable.js') },
  {
    name: 'keys retire',
    summary: 'Stop releasing old versions',
    load: () => import('./keys/retire.js'),
  },
  {
    name: 'keys import',
    summary: 'Add a key that you have',
    load: () => import('./keys/import.js'),
  },
  {
    name: 'keys move',
    summary: 'Give keys a new name, owner or app',
    load: () => import('./keys/move.js'),
  },
  {
    name: 'keys destroy',
    summary: "Remove a key, or all of an owner's, for good",
    load: () => import('./keys/destroy.js'),
  },
  {
    name: 'keys verify',
    summary: 'Find edited, swapped and deleted keys',
    load: () => import('./keys/verify.js'),
  },
  {
    name: 'master list',
    summary: 'Show the master keys, and which can go',
    load: () => import('./master/list.js'),
  },
  {
    name: 'master reseal',
    summary: "Put every key under the first provider's master key",
    load: () => import('./master/reseal.js'),
  },
  {
    name: 'master wrap',
    summary: 'Put a new or existing master key behind a key service',
    load: () => import('./master/wrap.js'),
  },
  { name: 'audit list', summary: 'Show audit events', load: () => import('./audit/list.js') },
  {
    name: 'audit export',
    summary: 'Write audit events as JSON lines',
    load: () => import('./audit/export.js'),
  },
  {
    name: 'audit head',
    summary: 'Print where the audit log stands, to keep elsewhere',
    load: () => import('./audit/head.js'),
  },
  {
    name: 'audit verify',
    summary: 'Find edited and missing audit entries',
    load: () => import('./audit/verify.js'),
  },
  {
    name: 'audit prune',
    summary: 'Remove old audit entries',
    load: () => import('./audit/prune.js'),
  },
  {
    name: 'backup',
    summary: 'Write the keys and the audit log to a sealed file',
    load: () => import('./backup.js'),
  },
  {
    name: 'restore',
    summary: 'Add what a backup has and the store lacks',
    load: () => import('./restore.js'),
  },
  {
    name: 'resume',
    summary: 'Go on after the store was rolled back, or replaced by an older copy',
    load: () => import('./resume.js'),
  },
  {
    name: 'devices list',
    summary: "Show a user's devices",
    load: () => import('./devices/list.js'),
  },
  {
    name: 'devices enrol',
    summary: 'Add a device, pending approval',
    load: () => import('./devices/enrol.js'),
  },
  {
    name: 'devices approve',
    summary: 'Let a device get keys',
    load: () => import('./devices/approve.js'),
  },
  {
    name: 'devices revoke',
    summary: 'Stop a device from getting keys, for good',
    load: () => import('./devices/revoke.js'),
  },
  {
    name: 'request',
    summary: "Ask an IdP's attribute authority for a key",
    load: () => import('./request.js'),
  },
];
