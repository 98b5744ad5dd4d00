// A throwaway PostgreSQL primary, its streaming replica and a PgBouncer, on loopback. The machine's own server is left alone.
import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { chownSync, globSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { run } from '../../support/compiler.js';

/** Debian keeps the server's programs off the PATH. */
const [initdb] = globSync('/usr/lib/postgresql/*/bin/initdb').sort().reverse();
const programs = initdb ? dirname(initdb) : '';

/** PostgreSQL refuses to run as root. */
const idOf = (flag) => Number(execFileSync('id', [flag, 'postgres']));
const user = process.getuid() === 0 ? { uid: idOf('-u'), gid: idOf('-g') } : {};

async function freePort() {
  const server = createServer().listen(0, '127.0.0.1');
  await once(server, 'listening');
  const { port } = server.address();
  await once(server.close(), 'close');
  return port;
}

export class Cluster {
  #folder = mkdtempSync(join(tmpdir(), 'siftscope-replicas-'));
  #started = [];
  #pooler;

  async startPrimary() {
    if (user.uid) chownSync(this.#folder, user.uid, user.gid);
    await this.#run('initdb', '--pgdata=primary', '--username=postgres', '--auth=trust', '--no-sync', '--locale=C');
    return this.#start('primary');
  }

  /** Starts from a copy of the primary as it is now. */
  async startReplica(primaryUrl) {
    const options = ['--pgdata=replica', '--write-recovery-conf', '--checkpoint=fast', '--no-sync'];
    await this.#run('pg_basebackup', `--dbname=${primaryUrl}`, ...options);
    return this.#start('replica');
  }

  /** Pools by transaction. The database `postgres` has connections to spare, and its alias `tight` has only one. */
  async startPooler(primaryUrl) {
    const port = await freePort();
    const target = `host=127.0.0.1 port=${new URL(primaryUrl).port} dbname=postgres user=postgres`;
    const databases = ['[databases]', `postgres = ${target}`, `tight = ${target} pool_size=1`];
    const address = ['listen_addr = 127.0.0.1', `listen_port = ${port}`, 'unix_socket_dir ='];
    const settings = [...databases, '[pgbouncer]', ...address, 'auth_type = any', 'pool_mode = transaction'];
    writeFileSync(join(this.#folder, 'pooler.ini'), settings.join('\n'));
    const env = { PATH: `${process.env.PATH}:/usr/sbin` };
    this.#pooler = spawn('pgbouncer', ['pooler.ini'], { cwd: this.#folder, env, ...user });
    let log = '';
    await new Promise((resolve, reject) => {
      this.#pooler.on('error', reject).on('exit', () => reject(new Error(`pgbouncer has ended: ${log}`)));
      this.#pooler.stderr.on('data', (text) => {
        log += text;
        if (log.includes('process up')) resolve();
      });
    });
    return `postgresql://postgres@127.0.0.1:${port}`;
  }

  async stop() {
    this.#pooler?.kill();
    await Promise.allSettled(this.#started.map((name) => this.#run('pg_ctl', 'stop', '-D', name, '--mode=immediate')));
    rmSync(this.#folder, { recursive: true });
  }

  async #start(name) {
    const port = await freePort();
    const settings = `-p ${port} -c listen_addresses=127.0.0.1 -c unix_socket_directories= -c fsync=off`;
    this.#started.push(name);
    await this.#run('pg_ctl', 'start', '-D', name, `--log=${name}.log`, `--options=${settings}`);
    return `postgresql://postgres@127.0.0.1:${port}/postgres`;
  }

  async #run(program, ...args) {
    const { code, stderr } = await run(join(programs, program), args, { cwd: this.#folder, ...user });
    if (code !== 0) throw new Error(`${program} failed (${code}): ${stderr}`);
  }
}
