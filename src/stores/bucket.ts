import type { IncomingMessage } from 'node:http';
import type * as Sdk from '@aws-sdk/client-s3';
import { sleep } from '../common/concurrency';
import { md5Hex } from '../common/hash';
import { connectionsTo } from '../net/connections';
import type { Deadline } from '../net/deadline';
import { httpFailure, RequestError } from '../net/failure';
import { readBody } from '../net/http';
import { refuseWebPage, WEB_PAGE_ANSWER, type Ask, type Page, type Transport } from './remote';
import { isId } from './store';
import { VERSIONS_A_PAGE, type VersionTransport } from './versions';

export interface BucketAddress {
  bucket: string;
  region: string;
  endpoint: string;
}

export interface BucketKey {
  accessKeyId: string;
  secretAccessKey: string;
  sessionToken?: string;
}

interface SdkError extends Error {
  $metadata?: { httpStatusCode?: number; clockSkewCorrected?: boolean };
  $response?: { statusCode?: number; headers?: Record<string, string> };
}

// B2 may reorder two writes to one name within a second.
const WRITE_SPACING_MS = 1000;

function translate(error: SdkError, ownRegion: string): Error {
  const status = error.$metadata?.httpStatusCode ?? error.$response?.statusCode;
  if (status === undefined) return error;
  if (error.$metadata?.clockSkewCorrected)
    return new RequestError('finds this clock wrong', { retryAfter: 0 });
  // Only the code is passed on: the message can quote the file's id.
  const code = /^[A-Za-z]{1,40}$/.test(error.name) && !/^(Unknown|Error)/.test(error.name) ? error.name : '';
  if (/cap exceeded/i.test(error.message)) return httpFailure(status, 'a usage cap is exceeded');
  const headers = error.$response?.headers ?? {};
  const region = /^[a-z0-9-]{1,40}$/.exec(headers['x-amz-bucket-region'] ?? '')?.[0];
  if (region && [301, 307, 400].includes(status) && code !== 'RequestTimeout' && region !== ownRegion)
    return httpFailure(status, `the bucket is in ${region}: add it again with --region ${region}`);
  if (code === 'RequestTimeout')
    return new RequestError(httpFailure(status, code).message, { retryAfter: 0 });
  if (code === 'ExpiredToken')
    return httpFailure(status, 'the session token has expired: add the store again with a new one');
  const failure = httpFailure(status, code, headers['retry-after']);
  return status === 403 && code === 'AccessDenied'
    ? new RequestError(failure.message, { mayBeAbsent: true })
    : failure;
}

/** Says which right is missing, where a plain refusal would leave the user to guess. */
function lacking(rights: string, error: unknown, ownRegion: string): Error {
  const failure = translate(error as SdkError, ownRegion);
  if (!(failure instanceof RequestError && failure.traits.mayBeAbsent)) return failure;
  return new RequestError(`denies this key the right to ${rights}`);
}

class BucketTransport implements Transport {
  private connecting: Promise<{ sdk: typeof Sdk; client: Sdk.S3Client }> | undefined;
  private readonly writableAt = new Map<string, number>();

  constructor(
    private readonly address: BucketAddress,
    private readonly getKey: () => Promise<BucketKey>,
  ) {}

  private connect(): NonNullable<typeof this.connecting> {
    return (this.connecting ??= (async () => {
      process.env.AWS_SDK_JS_NODE_VERSION_SUPPORT_WARNING_DISABLED = 'true';
      const sdk = await import('@aws-sdk/client-s3');
      const agent = await connectionsTo(new URL(this.address.endpoint));
      const ignore = (): void => undefined;
      const client = new sdk.S3Client({
        // Left unsaid, any of the next four sends the SDK to the user's AWS files or a metadata service.
        credentials: await this.getKey(),
        region: this.address.region,
        endpoint: this.address.endpoint,
        defaultsMode: 'standard',
        useFipsEndpoint: false,
        useDualstackEndpoint: false,
        authSchemePreference: ['sigv4'],
        forcePathStyle: true,
        requestHandler: { httpAgent: agent, httpsAgent: agent },
        retryMode: 'standard',
        maxAttempts: 1,
        // B2 has refused the CRC32 headers that the SDK sends by default.
        requestChecksumCalculation: 'WHEN_REQUIRED',
        responseChecksumValidation: 'WHEN_REQUIRED',
        logger: { debug: ignore, info: ignore, warn: ignore, error: ignore },
      });
      delete process.env.AWS_SDK_JS_NODE_VERSION_SUPPORT_WARNING_DISABLED;
      return { sdk, client };
    })());
  }

  private noteFresh(id: string): void {
    const now = performance.now();
    for (const [old, time] of this.writableAt) {
      if (time > now) break;
      this.writableAt.delete(old);
    }
    // Deleted first, which keeps the map in order of time.
    this.writableAt.delete(id);
    this.writableAt.set(id, now + WRITE_SPACING_MS);
  }

  async ready(writing = ''): Promise<void> {
    await this.connect();
    const wait = (this.writableAt.get(writing) ?? 0) - performance.now();
    if (wait > 0) await sleep(wait);
  }

  get: Transport['get'] = async (id, deadline) => {
    const { sdk, client } = await this.connect();
    try {
      const command = new sdk.GetObjectCommand({ Bucket: this.address.bucket, Key: id });
      const { Body, LastModified, $metadata } = await client.send(command, { abortSignal: deadline.signal });
      const response = Body as IncomingMessage;
      const bytes = await readBody(response, deadline);
      // What bears the bucket's own request id is its object, even if it was overwritten with a web page.
      if ($metadata.requestId === undefined) refuseWebPage(bytes);
      // Both times are the bucket's own, in whole seconds, so this notices a fresh write by anyone.
      const age = Date.parse(response.headers.date ?? '') - (LastModified?.getTime() ?? 0);
      if (age <= WRITE_SPACING_MS) this.noteFresh(id);
      return bytes;
    } catch (error) {
      if ((error as SdkError).name === 'NoSuchKey') return undefined;
      throw translate(error as SdkError, this.address.region);
    }
  };

  put: Transport['put'] = async (id, file, deadline, onlyIfAbsent) => {
    const { sdk, client } = await this.connect();
    const command = new sdk.PutObjectCommand({
      Bucket: this.address.bucket,
      Key: id,
      Body: file,
      ContentType: 'application/octet-stream',
      // A bucket with Object Lock refuses a write without it.
      ContentMD5: Buffer.from(md5Hex(file), 'hex').toString('base64'),
      ...(onlyIfAbsent && { IfNoneMatch: '*' }),
    });
    // The SDK takes any 200 for success, a login page included.
    command.middlewareStack.add(
      (next) => async (request) => {
        const result = await next(request);
        const type = (result.response as SdkError['$response'])?.headers?.['content-type'] ?? '';
        if (type.includes('html')) throw new RequestError(WEB_PAGE_ANSWER);
        return result;
      },
      { step: 'deserialize' },
    );
    try {
      await client.send(command, { abortSignal: deadline.signal });
      this.noteFresh(id);
    } catch (error) {
      throw translate(error as SdkError, this.address.region);
    }
  };

  // A bucket is asked for what it cannot have, and only S3 itself says NoSuchKey.
  identifies: Transport['identifies'] = async (deadline) => !(await this.get('0'.repeat(64), deadline));

  async *digests(ids: string[], ask: Ask): AsyncIterable<[string, string]> {
    const wanted = new Set(ids);
    const sorted = ids.toSorted();
    const [after, last] = [sorted[0]?.slice(0, -1), sorted.at(-1) ?? ''];
    let cursor: string | undefined;
    // Other people's files may fill the bucket, and fetching ours is then cheaper.
    for (let pages = 2 + ids.length / 100; pages >= 1; pages--) {
      const { files, next } = await ask((deadline) => this.listPage(cursor, deadline, after));
      for (const { name, digest } of files) if (digest && wanted.has(name)) yield [name, digest];
      if (!next || (files.at(-1)?.name ?? '') >= last) return;
      cursor = next;
    }
  }

  listPage = async (cursor: string | undefined, deadline: Deadline, after?: string): Promise<Page> => {
    const { sdk, client } = await this.connect();
    try {
      const command = new sdk.ListObjectsV2Command({
        Bucket: this.address.bucket,
        ContinuationToken: cursor,
        StartAfter: cursor ? undefined : after,
      });
      // The SDK asks for `/bucket/`, whose signature some S3 servers get wrong. All accept `/bucket`.
      command.middlewareStack.add(
        (next) => (args) => {
          const request = args.request as { path: string };
          request.path = request.path.replace(/\/$/, '');
          return next(args);
        },
        { step: 'build' },
      );
      const page = await client.send(command, { abortSignal: deadline.signal });
      const files = (page.Contents ?? []).map(({ Key = '', ETag }) => ({
        name: Key,
        digest: ETag?.replaceAll('"', ''),
      }));
      return { files, next: page.NextContinuationToken };
    } catch (error) {
      throw translate(error as SdkError, this.address.region);
    }
  };

  versions: VersionTransport = {
    page: async (after, deadline) => {
      const { sdk, client } = await this.connect();
      const command = new sdk.ListObjectVersionsCommand({
        Bucket: this.address.bucket,
        KeyMarker: after.id,
        VersionIdMarker: after.version,
        MaxKeys: VERSIONS_A_PAGE,
      });
      const page = await client.send(command, { abortSignal: deadline.signal }).catch((error: unknown) => {
        throw lacking(
          'list versions: listFiles on B2, s3:ListBucketVersions elsewhere',
          error,
          this.address.region,
        );
      });
      // A deletion only hides the versions before it, and pwm never makes one.
      const versions = (page.Versions ?? []).map(
        ({ Key = '', VersionId = 'null', LastModified, Size = 0 }) => ({
          id: Key,
          version: VersionId,
          storedAt: LastModified?.getTime() ?? 0,
          size: Size,
        }),
      );
      const next = page.IsTruncated
        ? { id: page.NextKeyMarker, version: page.NextVersionIdMarker }
        : undefined;
      return { versions: versions.filter(({ id }) => isId(id)), next };
    },
    get: async ({ id, version }, deadline) => {
      const { sdk, client } = await this.connect();
      try {
        const command = new sdk.GetObjectCommand({
          Bucket: this.address.bucket,
          Key: id,
          VersionId: version,
        });
        const { Body } = await client.send(command, { abortSignal: deadline.signal });
        return await readBody(Body as IncomingMessage, deadline);
      } catch (error) {
        if (['NoSuchKey', 'NoSuchVersion'].includes((error as SdkError).name)) return undefined;
        throw lacking(
          'read versions: readFiles on B2, s3:GetObjectVersion elsewhere',
          error,
          this.address.region,
        );
      }
    },
  };
}

/** Backblaze B2, or any other S3 endpoint. Needs only the rights to read and write files. */
export function bucketTransport(address: BucketAddress, getKey: () => Promise<BucketKey>): Transport {
  return new BucketTransport(address, getKey);
}
