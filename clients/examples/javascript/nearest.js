// Be the dispatcher: send the nearest ambulance to every call.
// Usage: node nearest.js [ADDRESS [PROTO]]
import { fileURLToPath } from "node:url";
import { promisify } from "node:util";
import grpc from "@grpc/grpc-js";
import loader from "@grpc/proto-loader";

const inProject = new URL("../../../proto/emsactors/v1/simulator.proto", import.meta.url);
const contract = process.argv[3] ?? fileURLToPath(inProject);
const definition = loader.loadSync(contract, { defaults: true, longs: Number });
const { Simulator } = grpc.loadPackageDefinition(definition).emsactors.v1;
const client = new Simulator(process.argv[2] ?? "127.0.0.1:50051", grpc.credentials.createInsecure());
const call = (method, request) => promisify(client[method]).call(client, request);

const { run } = await call("CreateRun", {
  bundled: "demo",
  settings: [
    { key: "run.days", value: "0.5" },
    { key: "run.warmup_days", value: "0" },
  ],
});
const runId = run.id;
try {
  const control = client.Control();
  control.write({ take: { runId, decisions: { dispatch: true } } });
  let playing = false;
  // The stream ends when the run finishes.
  for await (const { decision, refused } of control) {
    if (refused) throw new Error(refused.message);
    if (!playing) playing = await call("Play", { runId });
    if (decision) {
      const { candidates, minutes } = decision.dispatch;
      const ambulance = candidates[minutes.indexOf(Math.min(...minutes))];
      control.write({ answer: { decision: decision.number, dispatch: { ambulance } } });
    }
  }
  const { metrics } = await call("GetMetrics", { runId });
  console.log(`Mean response: ${metrics.response_mean_min.toFixed(4)} min`);
} finally {
  await call("DeleteRun", { runId });
  client.close();
}
