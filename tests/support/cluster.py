"""The `cluster` profile of docker-compose.yml as plain processes on loopback."""

import contextlib
import os
import secrets
import shutil
import signal
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

from skydrip.server.durability import make_synchronous

from .processes import LOOPBACK, Program, Server, answers, free_ports, skydrip

NGINX_CONF = Path(__file__).resolve().parents[2] / "deploy" / "nginx.conf"
_REMEDIES = {
    "initdb": "PostgreSQL (Debian's postgresql)",
    "nginx": "nginx (Debian's nginx)",
    "weed": "SeaweedFS's weed (conda-forge's seaweedfs, or a release from its makers)",
}


def find_tool(name: str) -> str | None:
    debians = sorted(map(str, Path("/usr/lib/postgresql").glob("*/bin")), reverse=True)
    return shutil.which(name, path=os.pathsep.join([*os.get_exec_path(), "/usr/sbin", *debians]))


def lacking() -> str | None:
    """What has to be installed first, if anything."""
    missing = [remedy for tool, remedy in _REMEDIES.items() if not find_tool(tool)]
    return f"a cluster needs these on PATH: {'; '.join(missing)}" if missing else None


class Cluster:
    def __init__(self, folder: Path, **settings: str) -> None:
        self.folder, secret = folder, secrets.token_hex(12)
        database_port, store_port, port, *self.inner_ports = free_ports(10)
        self.url = f"http://{LOOPBACK}:{port}"
        self.settings = settings | {
            "SKYDRIP_DATABASE": f"postgresql://skydrip:{secret}@{LOOPBACK}:{database_port}/postgres",
            "SKYDRIP_STORE": "s3://skydrip/packs",
            "SKYDRIP_S3_ENDPOINT": f"http://{LOOPBACK}:{store_port}",
            "SKYDRIP_S3_KEY": "skydrip",
            "SKYDRIP_S3_SECRET": secret,
            "SKYDRIP_WORKERS": "true",
        }
        self.database = _postgres(folder, database_port, secret)
        self.store = _seaweed(folder, store_port, secret, self.inner_ports)
        names = "server-1", "server-2"
        self.servers = [Server(name, folder, folder / name, self.settings) for name in names]
        self.worker: Program = Program(
            "worker",
            skydrip("worker", "--data", folder / "worker"),
            folder,
            lambda: "Waiting for uploads" in self.worker.log.read_text(),
            self.settings,
        )
        self.proxy = nginx(folder, port, [server.port for server in self.servers])

    @property
    def programs(self) -> list[Program]:
        return [self.database, self.store, *self.servers, self.worker, self.proxy]


@contextlib.contextmanager
def running_cluster(**settings: str) -> Iterator[Cluster]:
    with tempfile.TemporaryDirectory(prefix="skydrip-") as name, contextlib.ExitStack() as stack:
        Path(name).chmod(0o711)  # Under root, PostgreSQL and nginx run as other users.
        cluster = Cluster(Path(name), **settings)
        stack.callback(_remove_sockets, cluster.inner_ports)
        # These two signals also end the programs' own children.
        stack.callback(cluster.database.kill, signal.SIGQUIT)
        for program in (cluster.store, *cluster.servers, cluster.worker):
            stack.enter_context(program)
        stack.callback(cluster.proxy.kill, signal.SIGTERM)
        for stage in (cluster.programs[:2], cluster.programs[2:]):
            for program in stage:
                program.launch()
            for program in stage:
                program.await_ready()
        yield cluster


def nginx(folder: Path, port: int, servers: list[int], listen: str = "") -> Program:
    """The shipped configuration, with only its addresses and paths changed."""
    text = NGINX_CONF.read_text().replace("/tmp/", f"{folder}/")
    text = text.replace("listen 8080", f"listen {LOOPBACK}:{port}{listen}")
    for number, server in enumerate(servers, 1):
        text = text.replace(f"server-{number}:8000", f"{LOOPBACK}:{server}")
    (conf := folder / "nginx.conf").write_text(text)
    command = [str(find_tool("nginx")), "-e", "stderr", "-c", str(conf), "-g", "daemon off;"]
    url = f"http{'s' * ('ssl' in listen)}://{LOOPBACK}:{port}/healthz"
    return Program("proxy", command, folder, lambda: answers(url))


def _postgres(folder: Path, port: int, secret: str) -> Program:
    tools, home = Path(str(find_tool("initdb"))).resolve().parent, folder / "database"
    user = "nobody" if os.geteuid() == 0 else None  # It refuses to run as root.
    home.mkdir(0o700)
    (home / "password").write_text(secret)
    if user:
        shutil.chown(home, user)
        shutil.chown(home / "password", user)
    options = ["--username=skydrip", "--auth=scram-sha-256", "--pwfile=password", "--no-locale"]
    initdb = [str(tools / "initdb"), *options, "--encoding=UTF8", "--no-sync", "data"]
    subprocess.run(initdb, cwd=home, user=user, check=True, stdout=subprocess.DEVNULL)
    address = ["-h", LOOPBACK, "-p", str(port)]
    probe = [str(tools / "pg_isready"), "-q", *address]
    command = [str(tools / "postgres"), "-D", str(home / "data"), *address, "-k", ""]
    return Program("database", command, folder, lambda: not subprocess.call(probe), user=user)


def _seaweed(folder: Path, port: int, secret: str, ports: list[int]) -> Program:
    """Left alone, it listens on the machine's outer address, at nine ports."""
    (home := folder / "store").mkdir(0o700)
    if warning := make_synchronous(home):
        print(warning, file=sys.stderr)
    parts = [
        f"{part}.port{kind}" for part in ("master", "volume", "filer") for kind in ("", ".grpc")
    ]
    options = dict(zip([*parts, "s3.port.grpc"], ports, strict=True)) | {
        "dir": home,
        "ip": LOOPBACK,
        "ip.bind": LOOPBACK,
        "s3": "true",
        "s3.port": port,
        "s3.port.iceberg": 0,
        "s3.localSocket": home / "s3.sock",
        "filer.localSocket": home / "filer.sock",
        "master.electionTimeout": "1s",
        "master.telemetry": "false",
        "master.volumeSizeLimitMB": 1024,
        "volume.max": 32,
        "volume.minFreeSpace": "100MiB",
    }
    flags = [f"-{name}={value}" for name, value in options.items()]
    command = [str(find_tool("weed")), "-logtostderr", "server", *flags]
    keys = {"AWS_ACCESS_KEY_ID": "skydrip", "AWS_SECRET_ACCESS_KEY": secret}
    url = f"http://{LOOPBACK}:{port}/healthz"
    return Program("store", command, folder, lambda: answers(url), keys)


def _remove_sockets(ports: list[int]) -> None:
    """SeaweedFS has no setting for the place of these."""
    for port in ports:
        for path in Path("/tmp").glob(f"seaweedfs-*-grpc-{port}.sock"):
            path.unlink(missing_ok=True)


def main() -> None:
    if problem := lacking():
        sys.exit(problem)
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    token = secrets.token_urlsafe(16)
    with contextlib.suppress(KeyboardInterrupt), running_cluster(SKYDRIP_TOKEN=token) as cluster:
        print(f"The cluster is at {cluster.url} until Ctrl-C, which also discards its data")
        print(
            f"Its logs are in {cluster.folder}. To upload: export SKYDRIP_TOKEN={token}", flush=True
        )
        signal.pause()


if __name__ == "__main__":
    main()
