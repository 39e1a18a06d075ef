import type { Request, Response } from 'express';
import type { Site } from './site';

/** One HTTP request to one site. */
export interface Exchange {
  readonly site: Site;
  readonly req: Request;
  readonly res: Response;
}

/** The entity ID that a request's login is for, for whoever hears of its failure. Nothing vouches for it. */
export const applicationNamedBy = new WeakMap<object, string>();
