import {
  checkOptionNames,
  createRecipient,
  StuckError,
  type KeyProvider,
  type KeyType,
  type Recipient,
} from '../../src/plugin-api';
import { describeAbilities } from './abilities';
import { confirm, unwrapKey } from './arrival';
import { jweFor, wrapFor } from './departure';
import { ck, type Handle } from './driver';
import { asUnsupported, findByLabel, generateKey, RSA_EXPONENT, type Made } from './generate';
import { Master } from './master';
import { IN_TRANSIT, LOCKED, readRsaKey } from './objects';
import { TOKEN_OPTIONS, type TokenOptions } from './options';
import type { Session } from './session';
import { Token } from './token';

export interface Pkcs11ProviderOptions extends TokenOptions {
  /** Generates the master key if the token has none, and the store expects none. */
  create?: boolean;
}

/** Keeps the master key in a token, which also makes, seals and wraps every key. */
export function pkcs11Provider(options: Pkcs11ProviderOptions): KeyProvider {
  checkOptionNames(options, [...TOKEN_OPTIONS, 'create'], 'pkcs11Provider');
  const token = new Token(options);
  const inboxOn = lazyInbox(token);
  let opened: Master | undefined;
  const use = <T>(work: (session: Session, master: Master) => Promise<T>): Promise<T> =>
    token.use(async (session) => {
      if (!opened) throw new StuckError('ERR_STUCK_CLOSED', 'The provider is not open.');
      return work(session, opened);
    });

  const sealing = (
    type: KeyType,
    binding: Uint8Array,
    make: (session: Session, master: Master) => Made | Promise<Made>,
  ): ReturnType<KeyProvider['generate']> =>
    use(async (session, master) => {
      try {
        const { key, publicKey } = await make(session, master);
        const sealed = await master.seal(session, key, type, binding);
        // Some tokens wrap what they cannot unwrap. Better to learn that before the key is in use.
        await master.unseal(session, { type, sealed, binding });
        return { sealed, publicKey: publicKey?.export({ format: 'der', type: 'spki' }) };
      } catch (error) {
        throw asUnsupported(error, type);
      }
    });

  return {
    name: token.uri.name,
    async open({ mayCreate }) {
      opened ??= await token.use((session) =>
        Master.open(token, session, mayCreate && options.create === true),
      );
    },
    derive: (label) => use((session, master) => master.derive(session, label)),
    generate: (type, binding) => sealing(type, binding, (session) => generateKey(session, type)),
    link: (label, type, binding) =>
      sealing(type, binding, (session) => findByLabel(session, label, type)),
    wrap: (sealed, recipient, associatedData) =>
      use(async (session, master) => {
        const key = await master.unseal(session, sealed);
        return wrapFor(
          session,
          master.abilities,
          { key, type: sealed.type },
          recipient,
          associatedData,
        );
      }),
    wrapJwe: (sealed, recipient, claims) =>
      use(async (session, master) =>
        jweFor(session, master.abilities, await master.unseal(session, sealed), recipient, claims),
      ),
    importRecipient: () => use(async (session) => (await inboxOn(session)).recipient),
    async import({ type, binding }, wrapped, associatedData) {
      const { sealed } = await sealing(type, binding, async (session, { abilities }) => {
        const { privateKey } = await inboxOn(session);
        const door = { session, privateKey, abilities: async () => abilities };
        await confirm(door, wrapped, type, associatedData);
        return { key: session.temporary(await unwrapKey(door, wrapped, type, IN_TRANSIT)) };
      });
      return sealed;
    },
    describe: () => use(async (_session, { abilities }) => describeAbilities(abilities)),
    close: () => token.close(),
  };
}

interface Inbox {
  readonly privateKey: Handle;
  readonly recipient: Recipient;
}

/** The key pair that imported keys are wrapped for. It lasts as long as the token's sessions. */
function lazyInbox(token: Token): (session: Session) => Promise<Inbox> {
  let current: { generation: number; inbox: Promise<Inbox> } | undefined;
  const generate = async (session: Session): Promise<Inbox> => {
    const { publicKey, privateKey } = await session.generatePair(
      ck().CKM_RSA_PKCS_KEY_PAIR_GEN,
      { MODULUS_BITS: 3072, PUBLIC_EXPONENT: RSA_EXPONENT },
      { ...LOCKED, UNWRAP: true, DECRYPT: false },
    );
    return {
      privateKey,
      recipient: createRecipient(
        readRsaKey(session, session.temporary(publicKey)),
        'The import key',
      ),
    };
  };
  return (session) => {
    if (current?.generation !== token.generation)
      current = { generation: token.generation, inbox: generate(session) };
    return current.inbox;
  };
}
