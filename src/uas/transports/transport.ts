import type { Attempt, OpenedService, Proof, Step } from '../../broker/services/service';
import type { Journal } from '../jee/job';

/** A login waits for the client's answer to `message`, or has ended well. */
export type LoginTurn =
  { readonly journal: Journal; readonly message: unknown } | { readonly proof: Proof };

/** The runs of the broker's role. Each method throws if the protocol refuses. */
export interface Logins {
  /** Names the package's contents. A journal is good only under the package that wrote it. */
  readonly digest: string;
  start(network: string): Promise<LoginTurn>;
  resume(journal: Journal, message: unknown, network: string): Promise<LoginTurn>;
}

/** Carries a protocol's messages to the client, and its result to the browser that began the login. */
export interface Transport extends Pick<OpenedService, 'endpoint'> {
  authenticate(attempt: Attempt): Promise<Step>;
}
