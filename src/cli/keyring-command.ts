import { hostname, userInfo } from 'node:os';
import { coreOf, type Admin } from '../keyring/core';
import { openOrStartKeyring } from '../keyring/create-keyring';
import type { Keyring } from '../keyring/keyring';
import type { Command, Flag, Invocation } from './command';
import { confirm } from './confirm';
import { readConfig, type Config } from './config/config';
import { createProvider, openStore } from './config/plugins';
import { writeLines } from './output';
import { withAccountIds } from './users';

export const CONFIG_FLAG: Record<string, Flag> = {
  config: { value: 'FILE', help: 'Or its folder. Default: $SAML_STUCK_CONFIG, or saml-stuck.json' },
};

export const NEW_STORE_FLAG: Record<string, Flag> = {
  'new-store': { help: 'Start a keyring if the store has none' },
};

interface KeyringCommand extends Omit<Command, 'run'> {
  /** Asked before anything is opened. Opening may then make a token's master key, if `create` is set. */
  readonly confirmNewMaster?: readonly string[];
  run(keyring: Keyring, invocation: Invocation, config: Config): Promise<number>;
}

/** A command that works on the configured keyring, in the name of whoever runs it. */
export function keyringCommand(command: KeyringCommand): Command {
  return {
    operands: command.operands,
    flags: { ...command.flags, ...CONFIG_FLAG },
    async run(invocation) {
      const mayBeNew = invocation.has('new-store');
      const config = await readConfig(invocation);
      if (command.confirmNewMaster) await confirm(invocation, command.confirmNewMaster);
      const makesMaster = mayBeNew || !!command.confirmNewMaster;
      const keyring = await openKeyring(config, { mayBeNew, makesMaster });
      try {
        const resolved = await withAccountIds(keyring, invocation, !!config.broker);
        return await command.run(keyring.as(operatorName()), resolved, config);
      } finally {
        await keyring.close();
      }
    },
  };
}

/** For work on the inside of a command's keyring. */
export function adminOf(keyring: Keyring): Admin {
  return { core: coreOf(keyring), actor: operatorName() };
}

export async function openKeyring(
  config: Config,
  { mayBeNew = false, makesMaster = false } = {},
): Promise<Keyring> {
  const providers = await Promise.all(
    config.providers.map((each) => createProvider(each, makesMaster)),
  );
  const { keyring, isNew } = await openOrStartKeyring({
    providers,
    store: await openStore(config, mayBeNew),
    create: mayBeNew,
  });
  if (isNew) writeLines(process.stderr, ['A new keyring was started, as the store had none.']);
  return keyring;
}

function operatorName(): string {
  return `${userName()}@${hostname()}`;
}

function userName(): string {
  try {
    const { SUDO_USER: sudoUser } = process.env;
    return sudoUser ? `${sudoUser} as ${userInfo().username}` : userInfo().username;
  } catch {
    // A container's user may have no entry in passwd.
    return `uid ${String(process.getuid?.())}`;
  }
}
