// Each of `saml-stuck apps …` is one call of `broker.applications`.
import { countFrom, required, usage } from '../arguments';
import { EXIT, type Command, type Invocation } from '../command';
import { confirm, YES_FLAG } from '../confirm';
import { UNSAFE } from '../output';
import { appsCommand } from './apps-command';
import { SETTINGS_FLAGS, settingsIn } from './settings';
import { applicationLine, applicationLines, showApplication } from './show';

const idOf = ({ operands: [id = ''] }: Invocation): string => id;

const list = appsCommand({
  flags: {
    prefix: { value: 'TEXT', help: 'Only entity IDs that start with this' },
    owner: { value: 'USER', help: "Only this user's" },
    waiting: { help: 'Only those that wait for approval' },
    limit: { value: 'N', help: 'Applications on a page. Default: 20' },
    after: { value: 'CURSOR', help: 'Go on from an earlier page' },
  },
  async run(applications, { value, has, print }) {
    const limit = value('limit');
    const page = await applications.list({
      prefix: value('prefix'),
      owner: value('owner'),
      waiting: has('waiting'),
      limit: limit === undefined ? undefined : countFrom(limit, 'limit'),
      after: value('after'),
    });
    const lines = page.applications.map(applicationLine);
    if (page.next) lines.push(`More: --after ${page.next}`);
    print(page, lines.length > 0 ? lines : ['No application matches.']);
    return EXIT.ok;
  },
});

const exportMetadata = appsCommand({
  operands: ['ID'],
  async run(applications, invocation) {
    const metadata = await applications.export(idOf(invocation));
    invocation.print({ metadata }, asXmlLines(metadata));
    return EXIT.ok;
  },
});

/** The terminal's own escapes would change a name. A character reference keeps it, and is as safe. */
function asXmlLines(xml: string): string[] {
  const reference = (character: string): string => `&#${String(character.codePointAt(0))};`;
  return xml
    .trimEnd()
    .split('\n')
    .map((line) => line.replace(UNSAFE, reference));
}

const register = appsCommand({
  flags: {
    'client-id': {
      value: 'ID',
      help: 'The id of an OpenID Connect client, in place of --metadata',
    },
    ...SETTINGS_FLAGS,
    owner: { value: 'USER', help: 'Who may edit it. Default: only administrators' },
  },
  async run(applications, invocation) {
    const clientId = invocation.value('client-id');
    required(invocation, clientId === undefined ? 'metadata' : 'client-id');
    const options = { ...(await settingsIn(invocation)), clientId };
    const owner = invocation.value('owner');
    return showApplication(invocation, await applications.register({ ...options, owner }));
  },
});

const update = appsCommand({
  operands: ['ID'],
  flags: {
    ...SETTINGS_FLAGS,
    'end-saml': { help: 'Drop its SAML metadata, once it uses OpenID Connect' },
  },
  async run(applications, invocation) {
    const options = await settingsIn(invocation);
    if (invocation.has('end-saml')) {
      if (options.metadata) throw usage('Give --metadata or --end-saml, not both');
      options.metadata = null;
    }
    if (Object.keys(options).length === 0)
      throw usage('Give --metadata, --settings, --logo or another change');
    return showApplication(invocation, await applications.update(idOf(invocation), options));
  },
});

const transfer = appsCommand({
  operands: ['ID'],
  flags: { owner: { value: 'USER', help: 'Its new owner' } },
  async run(applications, invocation) {
    const owner = required(invocation, 'owner');
    return showApplication(invocation, await applications.transfer(idOf(invocation), owner));
  },
});

const secret = appsCommand({
  operands: ['ID'],
  async run(applications, invocation) {
    const clientId = idOf(invocation);
    const clientSecret = await applications.newSecret(clientId);
    invocation.print({ clientId, clientSecret }, [clientSecret]);
    return EXIT.ok;
  },
});

function onOne(act: 'describe' | 'suspend' | 'resume'): Command {
  return appsCommand({
    operands: ['ID'],
    run: async (applications, invocation) =>
      showApplication(invocation, await applications[act](idOf(invocation))),
  });
}

/** It decides on the proposal that `--review` names, or else on the one that it has shown. */
function decision(act: 'approve' | 'reject', consequence: string): Command {
  return appsCommand({
    operands: ['ID'],
    flags: {
      review: {
        value: 'TEXT',
        help: 'From describe, register or update: decide on exactly that proposal, without asking',
      },
      ...YES_FLAG,
    },
    async run(applications, invocation) {
      const id = idOf(invocation);
      const shown = await applications.describe(id);
      const review = invocation.value('review') ?? shown.review;
      if (review === undefined) throw usage('Nothing of this application waits for approval');
      if (!invocation.has('review'))
        await confirm(invocation, [...applicationLines(shown), consequence]);
      if (act === 'approve')
        return showApplication(invocation, await applications.approve(id, { review }));
      await applications.reject(id, { review });
      invocation.print({ id, isRejected: true }, ['Rejected.']);
      return EXIT.ok;
    },
  });
}

export const commands = {
  list,
  describe: onOne('describe'),
  export: exportMetadata,
  register,
  update,
  approve: decision('approve', 'Whoever holds these certificates gets these keys.'),
  reject: decision('reject', 'This drops what waits for approval.'),
  suspend: onOne('suspend'),
  resume: onOne('resume'),
  transfer,
  secret,
};
