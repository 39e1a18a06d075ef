import type { Request } from 'express';
import type { Awaitable } from '../../callback';
import { StuckError, toStuckError } from '../../errors';
import type { AnyUser } from '../../idp/with-keys';
import { checkOptionNames } from '../../options';
import { ENGLISH } from '../texts/english';
import { Refused } from '../web/denied';
import {
  describe,
  DESCRIPTION_OPTIONS,
  type Attempt,
  type AuthenticationService,
  type OpenedService,
  type Prompt,
  type Proof,
  type ServiceDescription,
} from './service';

export interface PassportServiceOptions extends Partial<ServiceDescription> {
  id: string;
  /** One that redirects must check its own state, as with passport-oauth2's `state: true`. */
  strategy: { authenticate(req: never, options?: never): unknown };
  /** Says who the strategy's user is. The issuer defaults to one for this service's `id`. */
  identify: (
    user: AnyUser,
  ) => Awaitable<
    Partial<Pick<Proof, 'issuer' | 'attributes' | 'instant'>> & { subject: string | number }
  >;
  /** The settings that decide which subject a person has, such as a directory's URL. A change stops the service. */
  identifiedBy?: OpenedService['identifiedBy'];
  /** For a strategy that reads a form, such as passport-local: its fields. */
  fields?: Prompt['fields'];
  /** Whether the strategy sends the user to another identity provider. Default: true, unless it has `fields`. */
  isProxy?: boolean;
  /** What `passport.authenticate` would be given. */
  authenticateOptions?: object;
}

type Outcome = { user: AnyUser } | { redirect: string } | undefined;

/** Makes a service of any passport strategy. */
export function passportService(options: PassportServiceOptions): AuthenticationService {
  const names = [
    ...DESCRIPTION_OPTIONS,
    'strategy',
    'identify',
    'identifiedBy',
    'fields',
    'isProxy',
    'authenticateOptions',
  ];
  checkOptionNames(options, names, 'passportService');
  const { strategy, identify, fields } = options as Partial<PassportServiceOptions>;
  if (typeof strategy?.authenticate !== 'function' || typeof identify !== 'function') {
    throw new StuckError(
      'ERR_STUCK_OPTION',
      'passportService needs a strategy, and a function as identify.',
    );
  }
  const { isProxy = !fields } = options;
  const description = describe(options);
  const prompt = { text: ENGLISH['prompt.details'], fields };
  return {
    ...description,
    isProxy,
    open: () => ({ identifiedBy: options.identifiedBy }),
    async authenticate(attempt) {
      if (fields && !attempt.params) return { prompt };
      const outcome = await run(options, attempt);
      if (!outcome && fields)
        return { prompt: { ...prompt, problem: ENGLISH['prompt.wrongDetails'] } };
      if (!outcome) throw new Refused('refused.other');
      if ('redirect' in outcome) return outcome;
      const {
        issuer = `urn:saml-stuck:1:service:${description.id}`,
        subject,
        attributes,
        instant,
      } = await identify(outcome.user);
      return {
        proof: {
          issuer,
          subject: typeof subject === 'number' ? String(subject) : subject,
          attributes,
          instant,
          authorities: isProxy ? [issuer] : [],
        },
      };
    },
  };
}

/** Calls a strategy as passport does, with the attempt's memory as its session. */
function run(
  { strategy, authenticateOptions = {} }: PassportServiceOptions,
  { req, params, memory }: Attempt,
): Promise<Outcome> {
  const given = Object.fromEntries(params ?? []);
  const [query, body] = req.method === 'POST' ? [{}, given] : [given, {}];
  const request = Object.create(req, {
    query: { value: query },
    body: { value: body },
    session: { value: memory },
  }) as Request;
  return new Promise<Outcome>((resolve, reject) => {
    const actions = {
      success: (user: AnyUser) => resolve({ user }),
      redirect: (redirect: string) => resolve({ redirect }),
      fail: () => resolve(undefined),
      pass: () => resolve(undefined),
      error: reject,
    };
    const running = Object.assign(Object.create(strategy) as typeof strategy, actions);
    Promise.resolve(
      running.authenticate(request as never, { ...authenticateOptions } as never),
    ).catch(reject);
  }).catch((error: unknown) => {
    throw toStuckError(error, 'ERR_STUCK_CALLBACK', 'The passport strategy failed');
  });
}
