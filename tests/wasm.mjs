// Runs the module that `wasm.rs` compiles to. A panic traps, and so throws.
import { readFileSync } from "node:fs";

let last;
function print(start, length) {
  last = new TextDecoder().decode(new Uint8Array(instance.exports.memory.buffer, start, length));
  console.log(last);
}

const { instance } = await WebAssembly.instantiate(readFileSync(process.argv[2]), { host: { print } });
instance.exports.main(0, 0);
process.exit(last === "passed" ? 0 : 1);
