import { readFileSync } from 'node:fs';
import type * as Core from 'quickjs-emscripten-core';
import { loadPeer } from '../peers';

const VARIANT = '@jitl/quickjs-wasmfile-release-sync';
const PAGE_BYTES = 64 * 1024;
const STACK_BYTES = 256 * 1024;

export interface Confinement {
  readonly memoryBytes: number;
  /** The only way out of the sandbox. Text goes both ways. */
  readonly call: (service: string, json: string) => string;
  readonly onOutOfMemory: () => void;
  readonly shouldStop: () => boolean;
}

/** Evaluates `source` to a function, and calls it with `call` and `input`. It must give text. */
export type Sandbox = (source: string, input: string, confinement: Confinement) => Promise<string>;

/** Each call of the sandbox gets a new WebAssembly instance with its own memory, and no other import. */
export async function loadSandbox(): Promise<Sandbox> {
  const { newVariant, newQuickJSWASMModuleFromVariant } = loadPeer(
    'quickjs-emscripten-core',
  ) as typeof Core;
  const { default: variant } = loadPeer(VARIANT) as { default: Core.QuickJSSyncVariant };
  const wasmModule = await WebAssembly.compile(readFileSync(require.resolve(`${VARIANT}/wasm`)));

  return async (source, input, { memoryBytes, call, onOutOfMemory, shouldStop }) => {
    // QuickJS's own memory limit does not hold in this build. The size of the memory does.
    const pages = Math.floor(memoryBytes / PAGE_BYTES);
    const wasmMemory = new WebAssembly.Memory({ initial: pages, maximum: pages });
    wasmMemory.grow = () => {
      onOutOfMemory();
      throw new RangeError('The memory cannot grow');
    };
    const quickJs = await newQuickJSWASMModuleFromVariant(
      newVariant(variant, { wasmModule, wasmMemory }),
    );
    const runtime = quickJs.newRuntime({
      maxStackSizeBytes: STACK_BYTES,
      interruptHandler: shouldStop,
    });
    // Nothing is disposed of, as the whole instance is dropped.
    const context = runtime.newContext();
    const callHost = context.newFunction('call', (service, json) =>
      context.newString(call(context.getString(service), context.getString(json))),
    );
    const main = context.unwrapResult(context.evalCode(source, 'sandbox'));
    const output = context.callFunction(
      main,
      context.undefined,
      callHost,
      context.newString(input),
    );
    return context.getString(context.unwrapResult(output));
  };
}
