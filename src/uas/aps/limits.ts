/** Bounds on what compiling one protocol may cost. Passing one is `ERR_STUCK_LIMIT`. */
export interface ApsLimits {
  /** The characters of the APS file. Default: 65,536. */
  maxProtocolLength: number;
  /** The characters of a name in the APS file. Default: 64. */
  maxNameLength: number;
  /** The roles of the protocol. Default: 16. */
  maxRoles: number;
  /** The levels of a term, with `let` and macros written out. At most 256. Default: 32. */
  maxTermDepth: number;
  /** The characters of a term, with `let` and macros written out. Default: 16,384. */
  maxTermLength: number;
  /** The compiler's work. A look at a term costs 20, and 1 for each of its characters. Default: 5 million. */
  maxCompilerWork: number;
}

export const APS_LIMITS: Readonly<ApsLimits> = {
  maxProtocolLength: 64 * 1024,
  maxNameLength: 64,
  maxRoles: 16,
  maxTermDepth: 32,
  maxTermLength: 16 * 1024,
  maxCompilerWork: 5_000_000,
};

/** The compiler recurses over terms, so `maxTermDepth` must stay within the call stack. */
export const DEEPEST_TERM = 256;
