import {
  type Context,
  checkCondition,
  compileCondition,
  definePlugin,
  messageOf,
  type Reply,
  RequestState,
  reply,
  under,
} from '../../../sdk/index.ts';
import { withBodyFor } from '../../../sdk/internal.ts';
import { isFraming } from '../../kit/header-names.ts';
import { Detectors, DetectorTimeout } from './detectors.ts';
import { type Detector, metadataSchema, type Settings, schema } from './schema.ts';
import { encodeQuestion, type Verdict } from './t1k.ts';

const HEADER = 'X-APISIX-CHAITIN-WAF';
const LONGEST_BODY = 64 * 1024 * 1024;
const FAILED = reply(500);

function refusal(status: number, eventId: string): Reply {
  const message = 'blocked by Chaitin SafeLine Web Application Firewall';
  return reply(status, `{"code": ${status}, "success":false, "message": "${message}", "event_id": "${eventId}"}\n`);
}

/** When blocking, a body that is too long to hold gets 413, or padding would take any body past the detector. */
async function bodyStart({ request }: Context, bytes: number, blocks: boolean): Promise<Buffer | undefined> {
  if (!request.hasBody || bytes === 0) return undefined;
  return (await (blocks ? request.readBody(LONGEST_BODY) : request.tryReadBody(LONGEST_BODY)))?.subarray(0, bytes);
}

export const chaitinWaf = definePlugin({
  name: 'chaitin-waf',
  version: 0.1,
  priority: 2700,
  description: "Checks each request with Chaitin's SafeLine web application firewall (WAF).",
  controlsAccess: true,
  schema,
  metadataSchema,
  *check({ match = [] }) {
    for (const [at, { vars = [] }] of match.entries()) yield* under(`match[${at}].vars`, checkCondition(vars));
  },
  create(config, { log, metadata }) {
    const conditions = (config.match ?? []).map(({ vars = [] }) => compileCondition(vars));
    const detectors = new Detectors();
    const replyHeaders = new RequestState<Verdict['headers']>();
    let turn = 0;

    function report({ response }: Context, suffix: string, value: string | number): undefined {
      const isShown = config.append_waf_debug_header || (suffix !== '-SERVER' && suffix !== '-ERROR');
      if (config.append_waf_resp_header && isShown) response.headers.set(HEADER + suffix, value);
    }

    function enforce(ctx: Context, { blockStatus, eventId, headers }: Verdict, blocks: boolean): Reply | undefined {
      report(ctx, '', 'yes');
      report(ctx, '-STATUS', blockStatus ?? 200);
      report(ctx, '-ACTION', blockStatus === undefined ? 'pass' : 'reject');
      if (blocks) replyHeaders.set(ctx, headers);
      if (blockStatus === undefined) return undefined;
      log.warn({ route: ctx.route?.id, event_id: eventId, blocked: blocks }, 'the detector found an attack');
      return blocks ? refusal(blockStatus, eventId) : undefined;
    }

    async function inspect(
      ctx: Context,
      to: Detector,
      settings: Settings,
      blocks: boolean,
    ): Promise<Reply | undefined> {
      const body = await bodyStart(ctx, settings.req_body_size * 1024, blocks);
      const client = settings.real_client_ip ? ctx.request.clientAddress : ctx.connection.remoteAddress;
      const startedAt = ctx.elapsed;
      try {
        return enforce(ctx, await detectors.ask(to, encodeQuestion(ctx, client, body), settings), blocks);
      } catch (error) {
        log.error({ route: ctx.route?.id, detector: to.host, cause: messageOf(error) }, 'the detector gave no verdict');
        report(ctx, '', error instanceof DetectorTimeout ? 'timeout' : 'waf-err');
        report(ctx, '-ERROR', messageOf(error));
        return blocks ? FAILED : undefined;
      } finally {
        report(ctx, '-TIME', Math.round(ctx.elapsed - startedAt));
      }
    }

    return {
      access: withBodyFor(conditions, (ctx) => {
        const shared = metadata();
        const detector = shared?.nodes[turn++ % shared.nodes.length];
        if (!shared || !detector) {
          report(ctx, '', 'err');
          report(ctx, '-ERROR', 'missing metadata');
          return FAILED;
        }
        report(ctx, '-SERVER', detector.host);
        const mode = config.mode ?? shared.mode ?? 'monitor';
        if (mode === 'off') return report(ctx, '', 'off');
        if (conditions.length > 0 && !conditions.some((one) => one.test(ctx))) return report(ctx, '', 'no');
        return inspect(ctx, detector, { ...shared.config, ...config.config }, mode === 'block');
      }),
      // Any earlier, the detector's cookie would replace the backend's.
      header_filter(ctx) {
        for (const [name, value] of replyHeaders.get(ctx) ?? []) {
          if (!isFraming(name.toLowerCase())) ctx.response.headers.append(name, value);
        }
      },
      dispose: () => detectors.close(),
    };
  },
});
