// Rule 5: the operator says what a changed service's users are now called, and the service goes on.
import { isDeepStrictEqual } from 'node:util';
import { quote, StuckError } from '../../errors';
import type { Admin, KeyringCore } from '../../keyring/core';
import type { BatchReport, Problem } from '../../keyring/scan';
import type { Application } from '../applications/applications';
import { renameService, type Settings } from '../applications/settings';
import { Table } from '../data/table';
import {
  isErased,
  maskOf,
  servicesOf,
  withCredential,
  type Account,
  type Credential,
  type Name,
} from './account';
import {
  describeOrigin,
  readBindings,
  stoppage,
  tenantOf,
  writeBindings,
  type Binding,
  type Identity,
  type Origin,
} from './bindings';
import { accountIds, randomId, transact, Transaction } from './transaction';

export interface Rebinding {
  /** Services that share credentials, as one IdP at two levels does, are rebound together. */
  readonly services: readonly string[];
  /** The id that the one service had before. */
  readonly formerId?: string;
  /** The new subject for each old one. */
  readonly subjects?: ReadonlyMap<string, string>;
  /** What becomes of a credential that `subjects` lacks. Without this, there must be none. */
  readonly others?: 'same-subjects' | 'new-accounts';
}

/** What a rebinding would do. */
export interface Plan {
  readonly rebinding: Rebinding;
  readonly changes: readonly Change[];
  /** How many credentials will lead to their accounts, and how many no longer will. */
  readonly carried: number;
  readonly dropped: number;
}

interface Change {
  readonly before: Binding;
  readonly after: Binding;
  readonly reason: string;
  /** It has new users beside the old, who stay as they are. */
  readonly isAddition: boolean;
  readonly rename: (origin: Omit<Name, 'subject'>) => Omit<Name, 'subject'>;
}

interface Run extends Rebinding, Pick<Plan, 'changes'> {
  readonly id: string;
  readonly actor: string;
  /** `subjects`, by the mask of each old one. */
  readonly masked: ReadonlyMap<string, string>;
}

/** Who is to have each issuer and subject. */
type Claims = Map<string, readonly { account: string; qualifiers?: string }[]>;

/** Checks a rebinding against every account, and changes nothing. */
export async function planRebinding(core: KeyringCore, rebinding: Rebinding): Promise<Plan> {
  const all = await readBindings(new Transaction(core));
  if (rebinding.formerId && rebinding.services.length > 1)
    throw refusal('Only one service can take the place of a former id');
  const changes = rebinding.services.map((id) => changeOf(id, all, rebinding));
  const plan = { rebinding, changes, carried: 0, dropped: 0 };
  const unmapped: string[] = [];
  const claims: Claims = new Map();
  let [mapped, done] = [0, 0];
  for await (const id of accountIds(core)) {
    for (const credential of (await new Transaction(core).account(id))?.credentials ?? []) {
      // The mapping need not have erased users.
      if (credential.subject === '') continue;
      if (credential.reboundBy && credential.reboundBy === runOf(changes)) {
        claim(claims, id, credential);
        done++;
      }
      const change = changeFor(credential, changes, runOf(changes));
      if (!change) continue;
      checkNotShared(credential, changes, all, rebinding);
      if (rebinding.subjects?.has(credential.subject)) mapped++;
      else if (!rebinding.others) unmapped.push(credential.subject);
      const subject = subjectFor(credential, rebinding);
      if (subject !== undefined) claim(claims, id, { ...change.rename(credential), subject });
      plan[subject === undefined ? 'dropped' : 'carried']++;
    }
  }
  if (unmapped.length > 0) {
    throw refusal(
      `The mapping lacks ${unmapped.length} of the old subjects, such as ${unmapped.slice(0, 3).map(quote).join(', ')}. ` +
        'Add them, or say what becomes of them with --same-subjects or --new-accounts',
    );
  }
  if (rebinding.subjects && mapped + done === 0 && plan.carried + plan.dropped > 0)
    throw refusal('No old subject in the mapping is one of this service. Are its columns swapped?');
  return plan;
}

/** Refuses a name that two accounts would have. One without qualifiers answers to all of them. */
function claim(claims: Claims, account: string, { issuer, subject, qualifiers }: Name): void {
  const key = JSON.stringify([issuer, subject]);
  const earlier = claims.get(key) ?? [];
  const rival = earlier.find(
    (each) =>
      each.account !== account &&
      (qualifiers === undefined || (each.qualifiers ?? qualifiers) === qualifiers),
  );
  if (rival) {
    throw refusal(
      `The accounts ${rival.account} and ${account} would both have the subject ${quote(subject)}. ` +
        'Give each its own in the mapping, or merge them first if they are one person',
    );
  }
  claims.set(key, [...earlier, { account, qualifiers }]);
}

/** The services stay stopped until the last commit. A run that was killed is finished by the next. */
export async function rebind(
  { core, actor }: Admin,
  { rebinding, changes }: Plan,
): Promise<BatchReport> {
  const masked = new Map([...(rebinding.subjects ?? [])].map(([old, next]) => [maskOf(old), next]));
  const run = { ...rebinding, id: runOf(changes) ?? randomId(), changes, actor, masked };
  const concerns = ({ id }: Binding): boolean =>
    changes.some(({ before, after }) => id === before.id || id === after.id);
  await transact(core, async (transaction) => {
    const all = await readBindings(transaction);
    await writeBindings(
      transaction,
      all.map((each) =>
        concerns(each) ? { ...each, rebinding: { run: run.id, to: each.configured } } : each,
      ),
    );
  });

  // Every old name is freed before a new one is taken, as one person's new subject may be another's old one.
  for await (const id of accountIds(core)) await transact(core, (each) => freeNames(each, id, run));
  const problems: Problem[] = [];
  let count = 0;
  for await (const id of accountIds(core)) {
    const report = await transact(core, (each) => giveNames(each, id, run));
    count += report.count;
    problems.push(...report.problems);
  }

  await transact(core, async (transaction) => {
    const retired = changes.flatMap(({ before }) =>
      before.identifiedBy ? [] : (before.replaces ?? []),
    );
    const others = (await readBindings(transaction))
      .filter((each) => !concerns(each))
      .map((each) => (retired.includes(each.id) ? { ...each, isRetired: true } : each));
    await writeBindings(transaction, [...others, ...changes.map(({ after }) => after)]);
    for (const { before, after } of changes) {
      if (before.id !== after.id)
        await renameInApplications(transaction, core, before.id, after.id);
      transaction.audit({ action: 'link', actor, service: after.id, count });
    }
  });
  return { count, problems };
}

async function freeNames(transaction: Transaction, id: string, run: Run): Promise<void> {
  let account = await transaction.account(id);
  for (const credential of account?.credentials ?? []) {
    const { indexedAs } = credential;
    if (!account || !indexedAs || !changeFor(credential, run.changes, run.id)) continue;
    account = withCredential(account, { ...credential, indexedAs: undefined, freedBy: run.id });
    await transaction.save(account);
    await transaction.index(indexedAs, undefined);
  }
}

async function giveNames(transaction: Transaction, id: string, run: Run): Promise<BatchReport> {
  const problems: Problem[] = [];
  let [account, count] = [await transaction.account(id), 0];
  for (const credential of account?.credentials ?? []) {
    const change = changeFor(credential, run.changes, run.id);
    const { maskedSubject } = credential;
    const subject = maskedSubject ? maskFor(maskedSubject, run) : subjectFor(credential, run);
    if (!account || !change) continue;
    if (subject === undefined) {
      account = await leaveGroups(transaction, account, credential);
      continue;
    }
    const name = { ...change.rename(credential), subject };
    const { index, holder } = await transaction.find(name);
    if (holder && maskedSubject) continue;
    if (holder && isErased(holder.account)) {
      // The name was an erased user's under the old settings, and is this user's now.
      const released = { ...holder.credential, indexedAs: undefined };
      await transaction.save(withCredential(holder.account, released));
    } else if (holder) {
      if (holder.account.id !== id) problems.push(nameIsTaken(id, name, holder.account));
      account = await leaveGroups(transaction, account, credential);
      continue;
    }
    const named = {
      ...credential,
      ...name,
      ...(maskedSubject && { subject: '', maskedSubject: subject }),
      indexedAs: index,
      freedBy: undefined,
      reboundBy: run.id,
    };
    account = withServiceId(
      withCredential(account, named),
      change.before.id,
      change.after.id,
      named,
    );
    await transaction.save(account);
    await transaction.index(index, id);
    transaction.audit({
      action: 'link',
      service: change.after.id,
      actor: run.actor,
      account: id,
      credential: { id: named.id, service: change.after.id },
    });
    if (!maskedSubject) count++;
  }
  return { count, problems };
}

/** No login and no SCIM request reaches a credential without a name, so nothing else could take it out of a group. */
async function leaveGroups(
  transaction: Transaction,
  account: Account,
  credential: Credential,
): Promise<Account> {
  if (!credential.memberships) return account;
  const next = withCredential(account, { ...credential, memberships: undefined });
  await transaction.save(next);
  return next;
}

/** The account with a service's new id in one credential, and in the cloud identities that came from it. */
function withServiceId(account: Account, from: string, to: string, { id }: Credential): Account {
  const renamed = (service: string): string => (service === from ? to : service);
  const credentials = account.credentials.map((each) => {
    if (each.derivedAt) return { ...each, derivedAt: renamed(each.derivedAt) };
    if (each.id !== id) return each;
    const statements = each.statements.map((one) => ({ ...one, service: renamed(one.service) }));
    return { ...each, service: renamed(each.service), statements };
  });
  return { ...account, credentials };
}

async function renameInApplications(
  transaction: Transaction,
  core: KeyringCore,
  from: string,
  to: string,
): Promise<void> {
  const renamed = (settings: Settings | undefined): Settings | undefined =>
    settings && renameService(settings, from, to);
  for (const { entityId } of await new Table<Application>(core, 'application').list()) {
    const application = (await transaction.get<Application>(
      'application',
      entityId,
    )) as Application;
    const { approved, proposed, reviewed } = application;
    const next = {
      ...application,
      approved: renamed(approved),
      proposed: renamed(proposed),
      reviewed: renamed(reviewed),
    };
    if (JSON.stringify(next) !== JSON.stringify(application))
      await transaction.put(['application', entityId], next);
  }
}

function changeOf(id: string, all: readonly Binding[], rebinding: Rebinding): Change {
  const { formerId, subjects, others } = rebinding;
  const binding = all.find((each) => each.id === id);
  const configured = binding?.configured;
  if (!binding || !configured)
    throw refusal(
      `The broker has no service ${quote(id)}. Start it once with the new configuration`,
    );
  if (binding.rebinding && !isDeepStrictEqual(binding.rebinding.to, configured))
    throw refusal(
      `A rebind of ${id} has begun, for other settings. Put those back, restart, and finish it first`,
    );
  const stopped = stoppage(binding, all);
  const { refused } = binding;
  if (!stopped && refused.length === 0 && formerId === undefined)
    throw refusal(`The service ${id} has not changed, or is rebound already`);
  const reason =
    stopped ??
    (formerId === undefined
      ? `it has refused logins from ${refused.map(describeOrigin).join(', ')}`
      : `it takes the place of ${formerId}`);
  // Its own users would lose their accounts if the former service's rebind let it go on.
  if (
    formerId !== undefined &&
    binding.identifiedBy &&
    stoppage({ ...binding, rebinding: undefined }, all)
  )
    throw refusal(`The service ${id} has changed itself. First rebind it without --from`);
  const before = formerId === undefined ? binding : formerOf(formerId, all);

  const carriesNobody = !subjects && others === 'new-accounts';
  if (!before.identifiedBy && !carriesNobody)
    throw refusal(
      `The service ${id} is new. Give its former id with --from, or accept --new-accounts`,
    );
  const hasNewSettings =
    stoppage({ ...before, configured, rebinding: undefined }, []) !== undefined;
  const isOfOrigin = before === binding && !hasNewSettings && refused.length > 0;
  const isAddition = carriesNobody && (isOfOrigin || !before.identifiedBy);
  const rename =
    isOfOrigin && !isAddition ? toRefusedOrigin(binding) : toSettings(before, id, configured);

  let origins = before.origins.map((origin) => rename(origin) as Origin);
  if (carriesNobody) origins = isAddition ? [...before.origins, ...refused] : [];
  // The first format recorded no origin. This one lets a login be matched with the issuer as it is configured.
  else if (
    origins.length === 0 &&
    configured.issuer &&
    configured.issuer !== before.identifiedBy?.issuer
  )
    origins = [{ issuer: configured.issuer, qualifiers: '' }];
  // Users who came before the operator said that it was renamed stay as they are.
  const own = before === binding ? [] : binding.origins;
  origins.push(...own.filter((each) => !origins.some((other) => isDeepStrictEqual(each, other))));
  const after = {
    id,
    tenant: tenantOf(before),
    identifiedBy: configured,
    configured,
    broker: binding.broker,
    origins,
    refused: [],
  };
  return { before, after, reason, isAddition, rename };
}

function formerOf(formerId: string, all: readonly Binding[]): Binding {
  const former = all.find(
    ({ id, identifiedBy, configured }) => id === formerId && identifiedBy && !configured,
  );
  if (former) return former;
  throw refusal('--from needs a service that has had users and is no longer configured');
}

/** The issuer follows the settings. One that the broker made from a service's id follows that id. */
function toSettings(before: Binding, id: string, configured: Identity): Change['rename'] {
  const hasNewIssuer = configured.issuer !== before.identifiedBy?.issuer;
  return ({ issuer, qualifiers }) => {
    if (hasNewIssuer && configured.issuer) return { issuer: configured.issuer, qualifiers };
    const ofPackage = `caps:${before.id}:`;
    if (issuer.startsWith(ofPackage))
      return { issuer: `caps:${id}:${issuer.slice(ofPackage.length)}`, qualifiers };
    const own = 'urn:saml-stuck:1:service:';
    return { issuer: issuer === own + before.id ? own + id : issuer, qualifiers };
  };
}

function toRefusedOrigin({ id, origins, refused }: Binding): Change['rename'] {
  const [[old], [next]] = [origins, refused];
  if (!old || !next || origins.length + refused.length > 2) {
    throw refusal(
      `The service ${id} has more than two issuers or qualifiers, so it is not clear which became which. ` +
        'Accept --new-accounts, and merge those that are one person',
    );
  }
  return ({ issuer, qualifiers }) => (issuer === old.issuer ? next : { issuer, qualifiers });
}

/** The change that is still to be made to a credential. One that lost its name before this run stays without. */
function changeFor(
  credential: Credential,
  changes: readonly Change[],
  run: string | undefined,
): Change | undefined {
  const { device, indexedAs, freedBy, reboundBy } = credential;
  const isWaiting = indexedAs ? !run || reboundBy !== run : !!run && freedBy === run;
  if (device || !isWaiting || !(credential.subject || credential.maskedSubject)) return undefined;
  return changes.find(
    ({ before, isAddition }) => !isAddition && servicesOf(credential).includes(before.id),
  );
}

function subjectFor({ subject }: Credential, { subjects, others }: Rebinding): string | undefined {
  return subjects?.get(subject) ?? (others === 'same-subjects' ? subject : undefined);
}

/** As `subjectFor`, for an erased user. */
function maskFor(mask: string, { masked, others }: Run): string | undefined {
  const subject = masked.get(mask);
  if (subject !== undefined) return maskOf(subject);
  return others === 'same-subjects' ? mask : undefined;
}

/** The id of a run that did not finish. */
function runOf(changes: readonly Change[]): string | undefined {
  return changes.find(({ before }) => before.rebinding)?.before.rebinding?.run;
}

/** A credential has one name. If another service went on using the old one, it would start a new account. */
function checkNotShared(
  credential: Credential,
  changes: readonly Change[],
  all: readonly Binding[],
  rebinding: Rebinding,
): void {
  const { issuer, qualifiers, subject } = credential;
  const names = changes.map(({ rename }) => JSON.stringify(rename(credential)));
  const isSame =
    subjectFor(credential, rebinding) === subject &&
    names.every((each) => each === JSON.stringify({ issuer, qualifiers }));
  const other = all.find(
    ({ id, configured }) =>
      configured &&
      servicesOf(credential).includes(id) &&
      !changes.some(({ before }) => before.id === id),
  );
  if (!other || isSame) return;
  throw refusal(
    `The service ${other.id} has the same credentials. Change it in the same way, and name both with --service`,
  );
}

function nameIsTaken(account: string, { subject }: Name, holder: Account): Problem {
  return {
    record: JSON.stringify(['account', account]),
    code: 'ERR_STUCK_KEY_EXISTS',
    message:
      `Its new subject ${quote(subject)} leads to another account already. If both are one person, run: ` +
      `saml-stuck accounts merge --from ${holder.id} --into ${account}`,
  };
}

function refusal(problem: string): StuckError {
  return new StuckError('ERR_STUCK_OPTION', `${problem}.`);
}
