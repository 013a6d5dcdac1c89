import type { IncomingMessage, ServerResponse } from 'node:http';
import type { Contexts } from '../../contexts/contexts.js';
import { RequestContext } from '../../contexts/request-context.js';

/** A middleware that neither answers nor calls `next()` must not keep an abandoned request's beans for ever. */
const ABANDONED_WAIT_MS = 30_000;

export type Emit = (this: unknown, event: string | symbol, ...args: unknown[]) => boolean;

/** The context of an HTTP request. The response holds it, and so does each handler and middleware while it runs. */
export class HttpContext extends RequestContext {
  readonly emitOnRequest: Emit;
  readonly emitOnResponse: Emit;
  private isClosed = false;
  private handler: Promise<unknown> | undefined;
  private stopLingering: (() => void) | undefined;

  constructor(
    private readonly contexts: Contexts,
    request: object,
    readonly incoming: IncomingMessage,
    readonly response: ServerResponse,
  ) {
    super(contexts, request, request);
    this.emitOnRequest = (incoming as { emit: Emit }).emit;
    this.emitOnResponse = (response as { emit: Emit }).emit;
  }

  /** The request opens a WebSocket, so it lasts as long as the connection and gets no answer. */
  get isUpgrade(): boolean {
    return (this.incoming as { upgrade?: boolean }).upgrade === true;
  }

  /** Once a route's handler has returned, nothing further is waiting to start. If it fails, the filters are. */
  handledBy(handler: Promise<unknown>): Promise<unknown> {
    this.handler = handler;
    if (this.stopLingering) handler.then(this.stopLingering, () => undefined);
    return handler;
  }

  /** The response is complete, or the client has gone. */
  close(): void {
    if (this.isClosed) return;
    this.isClosed = true;
    // An HTTP/2 response does not show that it has closed, so Fastify, and with it the route, would wait for that for ever.
    if (!('closed' in this.response)) Object.assign(this.response, { closed: true });
    if (!this.response.headersSent && !this.isUpgrade) this.lingerUntilAnswered();
    void this.release();
  }

  /** The framework carries on with an abandoned request, through callbacks that hold nothing, until it answers. */
  private lingerUntilAnswered(): void {
    const stop = (this.stopLingering = this.contexts.openContexts.linger(this, ABANDONED_WAIT_MS));
    this.handler?.then(stop, () => undefined);
    const { incoming, response } = this;
    // Fastify never answers if it starts to read a body that was lost with the connection.
    incoming.on('newListener', (event) => {
      if (event === 'data' && !incoming.readableEnded) setImmediate(stop);
    });
    const end = response.end.bind(response) as (...args: unknown[]) => ServerResponse;
    response.end = (...args: unknown[]) => {
      setImmediate(stop);
      return end(...args);
    };
  }
}
