import { randomBytes } from 'node:crypto';
import { digest } from '../store/state-records';
import type { HttpRequest, HttpResponse } from './messages';

const PACKAGE = 'saml-stuck.';

/** One entity's cookies. Each holds a random secret that names a record in the store, or a sealed value. */
export class Cookies {
  readonly #prefix: string;
  readonly #attributes: string;

  constructor(entityId: string, isSecure: boolean) {
    // Browsers refuse a `__Host-` cookie that a neighbouring subdomain tries to plant.
    this.#prefix = `${isSecure ? '__Host-' : ''}${PACKAGE}${digest(entityId).slice(0, 6)}.`;
    this.#attributes = `Path=/; HttpOnly; SameSite=Lax${isSecure ? '; Secure' : ''}`;
  }

  /** Those that hold a secret. */
  read(req: HttpRequest): Map<string, string> {
    return this.#matching(req, /^[\w-]{43}$/);
  }

  readAll(req: HttpRequest): Map<string, string> {
    return this.#matching(req, /^[\w.-]+$/);
  }

  /** How much of the `Cookie` header this package takes, for all entities, apart from these cookies. */
  lengthWithout(req: HttpRequest, names: readonly string[]): number {
    return pairsOf(req)
      .filter(([name]) => name.includes(PACKAGE))
      .filter(([name]) => !names.some((each) => name === this.#prefix + each))
      .reduce((sum, [name, value]) => sum + `${name}=${value}; `.length, 0);
  }

  set(res: HttpResponse, name: string, value: string, maxAgeMs: number): void {
    const maxAge = Math.ceil(maxAgeMs / 1000);
    const cookie = `${this.#prefix}${name}=${value}; Max-Age=${maxAge}; ${this.#attributes}`;
    res.appendHeader('Set-Cookie', cookie);
  }

  clear(res: HttpResponse, name: string): void {
    this.set(res, name, '', 0);
  }

  #matching(req: HttpRequest, form: RegExp): Map<string, string> {
    return new Map(
      pairsOf(req)
        .filter(([name]) => name.startsWith(this.#prefix) && /^[\w.-]+$/.test(name))
        .filter(([, value]) => form.test(value))
        .map(([name, value]) => [name.slice(this.#prefix.length), value]),
    );
  }
}

function pairsOf(req: HttpRequest): [name: string, value: string][] {
  return (req.headers.cookie?.split(';') ?? []).map((pair) => {
    const [name = '', value = ''] = pair.trim().split('=');
    return [name, value];
  });
}

export function newSecret(): string {
  return randomBytes(32).toString('base64url');
}
