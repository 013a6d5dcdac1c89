import { Controller } from '@nestjs/common';
import { ClientProxyFactory, GrpcMethod, GrpcStreamCall, GrpcStreamMethod, Transport } from '@nestjs/microservices';
import { concat, concatMap, first, lastValueFrom, map, NEVER, of, type Observable } from 'rxjs';
import { freePort, LOOPBACK } from '../../services/support/server-process.js';
import { closeAfterTest, compile, logger } from '../../support/boot.js';
import { callingThrough } from './calling.js';
import { Desk, meetsTheContract, turnOf, withDesk, type Job } from './contract.js';

/** Where the requests are a stream, the job starts in the callback for one of them. */
@Controller()
class Working {
  constructor(private readonly desk: Desk) {}
  @GrpcMethod('Desk') unary(job: Job) {
    return this.desk.serve(job);
  }
  @GrpcMethod('Desk') serverStream(job: Job) {
    return this.desk.stream(job);
  }
  @GrpcStreamMethod('Desk') clientStream(jobs: Observable<Job>) {
    return lastValueFrom(
      jobs.pipe(
        first(),
        concatMap((job) => this.desk.serve(job)),
      ),
    );
  }
  @GrpcStreamMethod('Desk') bothStreams(jobs: Observable<Job>) {
    return jobs.pipe(
      first(),
      concatMap((job) => this.desk.stream(job)),
    );
  }
  @GrpcStreamCall('Desk') clientStreamCall(call, answer: (error: unknown, job?: Job) => void) {
    call.on('data', (job: Job) => this.desk.serve(job).then((done) => answer(null, done), answer));
  }
  @GrpcStreamCall('Desk') bothStreamsCall(call) {
    call.on('data', (job: Job) =>
      this.desk.serve(job).then(
        (done) => (call.write(done), call.end()),
        (error) => call.emit('error', error),
      ),
    );
  }
}

const waitFor = (job: Job) => turnOf(job).pipe(map(() => job));

@Controller()
class Waiting {
  @GrpcMethod('Desk') unary(job: Job) {
    return waitFor(job);
  }
  @GrpcMethod('Desk') serverStream(job: Job) {
    return waitFor(job);
  }
  @GrpcStreamMethod('Desk') clientStream(jobs: Observable<Job>) {
    return jobs.pipe(first(), concatMap(waitFor));
  }
  @GrpcStreamMethod('Desk') bothStreams(jobs: Observable<Job>) {
    return jobs.pipe(first(), concatMap(waitFor));
  }
}

async function start(controller: any, method: string) {
  const url = `${LOOPBACK}:${await freePort()}`;
  const channelOptions = { 'grpc.enable_http_proxy': 0 };
  const protoPath = 'test/packages/transports/desk.proto';
  const options = { transport: Transport.GRPC, options: { url, package: 'desk', protoPath, channelOptions } } as any;
  const module = await compile(withDesk({ controllers: [controller] }));
  await closeAfterTest(module.createNestMicroservice({ ...options, logger })).listen();
  const service = closeAfterTest(ClientProxyFactory.create(options) as any).getService('Desk');
  const sendsStream = method !== 'unary' && method !== 'serverStream';
  return (job: Job): Observable<Job> => service[method](sendsStream ? concat(of(job), NEVER) : job);
}

for (const [method, whenLeft] of [
  ['unary', 'finishes'],
  ['serverStream', 'may be cancelled'],
  ['clientStream', 'finishes'],
  ['bothStreams', 'may be cancelled'],
  ['clientStreamCall', 'may be cancelled'],
  ['bothStreamsCall', 'may be cancelled'],
] as const) {
  meetsTheContract(`a gRPC server's ${method}`, whenLeft, async () => {
    const send = await start(Working, method);
    return {
      ask: (job) => lastValueFrom(send(job)),
      async askAndLeave(job) {
        const call = send(job).subscribe({ error: () => undefined });
        return () => call.unsubscribe();
      },
    };
  });
}

for (const method of ['unary', 'serverStream', 'clientStream', 'bothStreams'])
  meetsTheContract(`a gRPC client's ${method}`, 'finishes', async () => callingThrough(await start(Waiting, method)));
