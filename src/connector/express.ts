import type { IncomingMessage, ServerResponse } from 'node:http';
import { Core } from './core';
import type { Identity } from './identity';
import type { AnyConnectorOptions } from './options';

declare global {
  // eslint-disable-next-line @typescript-eslint/no-namespace -- Express's own way to extend it
  namespace Express {
    interface Request {
      /** Set by `connector`. */
      identity: Identity;
    }
  }
}

/** Middleware that serves the federation's endpoints and sets `req.identity`, for Express or plain `node:http`. */
export function connector(
  options: AnyConnectorOptions,
): (req: IncomingMessage, res: ServerResponse, next: (error?: unknown) => void) => void {
  const core = new Core(options);
  return (req, res, next) => {
    core.handle(req, res).then((identity) => {
      if (!identity) return;
      Object.assign(req, { identity });
      next();
    }, next);
  };
}
