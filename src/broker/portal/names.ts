// Keys and audit events hold only ids. These are the names that the pages and exports show for them.
import { StuckError } from '../../errors';
import { html, type Html, type HtmlValue } from '../../html/html';
import type { KeyOwner } from '../../keyring/key-ref';
import { shortId } from '../accounts/account';
import { summaryOf, type AccountSummary } from '../accounts/description';
import { newestSettings } from '../applications/applications';
import type { Site } from '../site';
import { avatar } from '../web/components';

export interface Person {
  readonly id: string;
  readonly name: string;
  /** Shown with the name, which its user may have chosen. */
  readonly address?: string;
}

export function titleOf({ id, label }: AccountSummary): string {
  return label ?? `Account ${shortId(id)}`;
}

export function personOf(account: AccountSummary): Person {
  const title = titleOf(account);
  const stated = account.credentials.flatMap(({ attributes }) => attributes.displayName ?? []);
  const [name = title] = stated;
  return { id: account.id, name, address: name === title ? undefined : title };
}

export function personLink({ path }: Pick<Site, 'path'>, { id, name, address }: Person): Html {
  return html`<a class="person" title="${address}" href="${path('/portal/account', { id })}"
    >${avatar(name)}<span
      ><span>${name}</span> ${address && html`<span class="help">${address}</span>`}</span
    ></a
  >`;
}

/** Reads each name once. Make one for each page. Whatever has no name keeps its id. */
export class Names {
  readonly #site: Site;
  readonly #people = new Map<string, Promise<Person | undefined>>();
  readonly #applications = new Map<string, Promise<string | undefined>>();
  readonly #subjects = new Map<string, Promise<string | undefined>>();

  constructor(site: Site) {
    this.#site = site;
  }

  person(id: string | undefined): Promise<Person | undefined> {
    return once(this.#people, id, async (key) => {
      const account = await this.#site.accounts.get(key);
      return account && personOf(summaryOf(account));
    });
  }

  application(entityId: string | undefined): Promise<string | undefined> {
    return once(this.#applications, entityId, async (key) => {
      const application = await this.#site.applications.get(key);
      return application && (application.approved ?? newestSettings(application)).name;
    });
  }

  /** The id of the account that an application knows by this NameID. */
  accountAt(app: string | undefined, nameId: string | undefined): Promise<string | undefined> {
    if (!app || !nameId) return Promise.resolve(undefined);
    return once(this.#subjects, `${nameId} ${app}`, () =>
      this.#site.grants.accountNamed(app, nameId),
    );
  }

  service(id: string): string {
    return this.#site.services.get(id)?.name ?? id;
  }

  /** Takes the owner of a group's keys, or of a whole service's. */
  group(owner: string): string {
    const [tenant = '', ...name] = owner.split(':');
    const service = this.service(tenant);
    return name.length > 0 ? `Group ${name.join(':')} at ${service}` : `Everybody at ${service}`;
  }

  async owner(owner: KeyOwner | 'login'): Promise<string> {
    if (typeof owner === 'string') return owner === 'app' ? 'The application' : 'One login';
    if ('group' in owner) return this.group(owner.group);
    return (await this.person(owner.user))?.name ?? owner.user;
  }

  async personLink(id: string | undefined): Promise<HtmlValue> {
    const person = await this.person(id);
    return person ? personLink(this.#site, person) : id;
  }

  async applicationLink(id: string | undefined): Promise<HtmlValue> {
    const name = await this.application(id);
    return name
      ? html`<a class="named" title="${id}" href="${this.#site.path('/portal/application', { id })}"
          >${name}</a
        >`
      : id;
  }

  ownerLink(owner: KeyOwner): Promise<HtmlValue> {
    return owner !== 'app' && 'user' in owner ? this.personLink(owner.user) : this.owner(owner);
  }
}

/** A damaged record loses only its name: that is when the audit log is needed most. */
function once<Value>(
  known: Map<string, Promise<Value | undefined>>,
  key: string | undefined,
  read: (key: string) => Promise<Value | undefined>,
): Promise<Value | undefined> {
  if (!key) return Promise.resolve(undefined);
  const value =
    known.get(key) ??
    read(key).catch((error: unknown) => {
      if (error instanceof StuckError && error.code === 'ERR_STUCK_INTEGRITY') return undefined;
      throw error;
    });
  known.set(key, value);
  return value;
}
