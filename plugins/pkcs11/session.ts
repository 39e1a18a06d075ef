import {
  attributeType,
  returnValueOf,
  template,
  type Attributes,
  type Handle,
  type Mechanism,
  type PKCS11,
} from './driver';
import { attempt, lacks } from './failures';
import type { Login } from './login';

const MAX_CACHED_OBJECTS = 32;
const MAX_WRAPPED_BYTES = 8192;

/** One logged-in session, which does one thing at a time. Whatever may be slow runs off the event loop. */
export class Session {
  readonly #api: PKCS11;
  readonly #login: Login;
  readonly #handle: Handle;
  readonly #found = new Map<string, Handle>();
  readonly #cached = new Map<string, Handle>();
  readonly #temporary: Handle[] = [];
  #keyThatNeedsPin: Handle | undefined;

  constructor(api: PKCS11, login: Login) {
    this.#api = api;
    this.#login = login;
    this.#handle = login.openSession();
  }

  /** Learns whether `sign` and `unwrap` must give the PIN again for each use of this private key. */
  adoptPrivateKey(key: Handle): Handle {
    try {
      if (this.readFlag(key, 'ALWAYS_AUTHENTICATE')) this.#keyThatNeedsPin = key;
    } catch (error) {
      // Not every token knows the attribute.
      if (!returnValueOf(error)?.startsWith('CKR_ATTRIBUTE_')) throw error;
    }
    return key;
  }

  /** Marks an object to be destroyed when the session goes back to its pool. */
  temporary(object: Handle): Handle {
    this.#temporary.push(object);
    return object;
  }

  cleanUp(): void {
    for (const object of this.#temporary.splice(0)) this.destroy(object);
  }

  /** The handle of a token's own object. A search blocks the event loop, so it is made once. */
  async remembered(name: string, find: () => Handle | Promise<Handle>): Promise<Handle> {
    const object = this.#found.get(name) ?? (await find());
    this.#found.set(name, object);
    return object;
  }

  /** A session object that is kept for next time, among the last few that were used. */
  async cached(name: string, make: () => Handle | Promise<Handle>): Promise<Handle> {
    const object = this.#cached.get(name) ?? (await make());
    this.#cached.delete(name);
    this.#cached.set(name, object);
    for (const [oldest, handle] of this.#cached) {
      if (this.#cached.size <= MAX_CACHED_OBJECTS) break;
      this.#cached.delete(oldest);
      this.temporary(handle);
    }
    return object;
  }

  find(attributes: Attributes): Handle[] {
    const objects: Handle[] = [];
    this.#api.C_FindObjectsInit(this.#handle, template(attributes));
    try {
      for (let page; (page = this.#api.C_FindObjects(this.#handle, 100)).length > 0;)
        objects.push(...page);
    } finally {
      this.#api.C_FindObjectsFinal(this.#handle);
    }
    return objects;
  }

  read(object: Handle, name: keyof Attributes): Buffer {
    const [attribute] = this.#api.C_GetAttributeValue(this.#handle, object, [
      { type: attributeType(name) },
    ]);
    return attribute?.value ?? Buffer.of();
  }

  readFlag(object: Handle, name: keyof Attributes): boolean {
    return this.read(object, name).some(Boolean);
  }

  create(attributes: Attributes): Handle {
    return this.#api.C_CreateObject(this.#handle, template({ TOKEN: false, ...attributes }));
  }

  destroy(object: Handle): void {
    this.#api.C_DestroyObject(this.#handle, object);
  }

  generateKey(mechanism: number, attributes: Attributes): Promise<Handle> {
    return this.#api.C_GenerateKeyAsync(this.#handle, { mechanism }, template(attributes));
  }

  generatePair(
    mechanism: number,
    ofPublic: Attributes,
    ofPrivate: Attributes,
  ): Promise<Record<'publicKey' | 'privateKey', Handle>> {
    const publicTemplate = template({ TOKEN: false, ...ofPublic });
    return this.#api.C_GenerateKeyPairAsync(
      this.#handle,
      { mechanism },
      publicTemplate,
      template(ofPrivate),
    );
  }

  derive(mechanism: Mechanism, key: Handle, attributes: Attributes): Promise<Handle> {
    return this.#api.C_DeriveKeyAsync(this.#handle, mechanism, key, template(attributes));
  }

  wrap(mechanism: Mechanism, wrappingKey: Handle, key: Handle): Promise<Buffer> {
    return this.#api.C_WrapKeyAsync(
      this.#handle,
      mechanism,
      wrappingKey,
      key,
      Buffer.alloc(MAX_WRAPPED_BYTES),
    );
  }

  unwrap(
    mechanism: Mechanism,
    unwrappingKey: Handle,
    wrapped: Uint8Array,
    attributes: Attributes,
  ): Promise<Handle> {
    const unwrap = (): Promise<Handle> =>
      this.#api.C_UnwrapKeyAsync(
        this.#handle,
        mechanism,
        unwrappingKey,
        Buffer.from(wrapped),
        template(attributes),
      );
    if (!this.#keyThatNeedsPin?.equals(unwrappingKey)) return unwrap();

    // PKCS#11 puts the PIN after an operation's Init call, and unwrapping has none. So the token must ask.
    const unlessPinIsWanted = (error: unknown): undefined => {
      if (returnValueOf(error) !== 'CKR_USER_NOT_LOGGED_IN') throw error;
    };
    return this.#login.forOneOperation(this.#handle, async (authenticate) => {
      const withoutPin = await unwrap().catch(unlessPinIsWanted);
      if (withoutPin) return withoutPin;
      authenticate();
      const withPin = await unwrap().catch(unlessPinIsWanted);
      if (withPin) return withPin;
      // A token that has logged us out altogether hides the key, and throws here.
      this.read(unwrappingKey, 'KEY_TYPE');
      throw lacks(
        'unwrap under a key with CKA_ALWAYS_AUTHENTICATE',
        ' Use a key without that attribute.',
      );
    });
  }

  encrypt(mechanism: Mechanism, key: Handle, data: Uint8Array): Promise<Buffer> {
    const output = Buffer.alloc(data.length + 32);
    this.#api.C_EncryptInit(this.#handle, mechanism, key);
    return this.#api
      .C_EncryptAsync(this.#handle, Buffer.from(data), output)
      .catch((error: unknown) => {
        // SoftHSM takes empty input only this way, and NSS only the other.
        if (data.length === 0) return this.#api.C_EncryptFinalAsync(this.#handle, output);
        throw error;
      });
  }

  /** `data` must not be empty. */
  decrypt(mechanism: Mechanism, key: Handle, data: Uint8Array): Promise<Buffer> {
    this.#api.C_DecryptInit(this.#handle, mechanism, key);
    return this.#api.C_DecryptAsync(
      this.#handle,
      Buffer.from(data),
      Buffer.alloc(data.length + 32),
    );
  }

  sign(mechanism: Mechanism, key: Handle, data: Uint8Array): Promise<Buffer> {
    const start = (): void => this.#api.C_SignInit(this.#handle, mechanism, key);
    const finish = (): Promise<Buffer> =>
      this.#api.C_SignAsync(this.#handle, Buffer.from(data), Buffer.alloc(2048));
    if (!this.#keyThatNeedsPin?.equals(key)) {
      start();
      return finish();
    }
    return this.#login.forOneOperation(this.#handle, async (authenticate) => {
      start();
      try {
        authenticate();
      } catch (error) {
        // Only C_Sign ends the operation, which would otherwise block this session.
        await attempt(finish);
        throw error;
      }
      return finish();
    });
  }

  close(): void {
    try {
      this.#api.C_CloseSession(this.#handle);
    } catch {
      // It went with the token.
    }
  }
}
