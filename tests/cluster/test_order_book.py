"""The example's order book, through the faults that a book is replicated for."""

import shutil

import pytest

from harness import Log, binary, wait_until

TRADE = b"sell 1 at 100\nbuy 1 at 100\n"


class Exchange:
    """Three nodes, each with a replica of the book."""

    def __init__(self, cluster):
        self.cluster = cluster.start()
        self.replicas = {}
        for node in cluster:
            self.start_replica(node.id)
        assert self.agreed_report()["orders"] == 0

    def run(self, node, *words):
        return self.cluster[node].client([binary("apps/examples/order-book"), *words])

    def folder(self, node):
        return self.cluster.sandbox.path / f"book{node}"

    def start_replica(self, node):
        self.replicas[node] = self.run(node, "replica", self.folder(node))

    def place(self, node, orders):
        return self.cluster[node].spawn("log", "append", "order-book", stdin=orders)

    def report(self, node=1):
        return figures(self.run(node, "report").finish())

    def agreed_report(self):
        """One that every replica has printed. A replica that loads a snapshot skips some."""
        lines = []

        def agreed():
            lines.append(self.run(1, "report").finish())
            assert all(replica.running() for replica in self.replicas.values())
            outputs = [replica.output() for replica in self.replicas.values()]
            return next((line for line in lines if all(line in each for each in outputs)), None)
        return figures(wait_until(agreed, "the replicas to agree"))


def figures(report):
    words = report.decode().split()
    return dict(zip(words[::2], map(int, words[1::2])))


def test_replicas_agree_after_one_is_restarted_under_load(make_cluster):
    exchange = Exchange(make_cluster())
    traders = [exchange.run(node, "trade", 1_000_000_000) for node in (1, 3)]
    before = wait_until(lambda: exchange.report()["orders"], "orders to flow")
    exchange.replicas[2].kill()
    exchange.start_replica(2)
    wait_until(lambda: exchange.agreed_report()["orders"] > before, "later orders on all")
    for trader in traders:
        assert trader.running()
        trader.kill()
    assert exchange.agreed_report()["traded"] > 0


def test_a_cut_off_node_with_more_orders_does_not_erase_the_majoritys_trades(make_cluster):
    cluster = make_cluster(totem={"token": 1000})
    exchange = Exchange(cluster)
    cluster.fabric.partition([1, 2], [3])
    cluster.wait_for_members([1, 2], [3])
    alone = exchange.place(3, b"buy 1 at 50\n" * 5000)
    exchange.place(1, TRADE * 500).finish()
    majority = exchange.report()
    assert (majority["orders"], majority["traded"]) == (1000, 500)
    assert alone.running() and not alone.output()

    cluster.fabric.heal()
    assert len(alone.finish().splitlines()) == 5000
    merged = exchange.agreed_report()
    assert (merged["orders"], merged["traded"], merged["resting"]) == (6000, 500, 5000)


def test_a_late_joiner_of_a_million_resting_orders_harms_nobody(make_cluster):
    exchange = Exchange(make_cluster())
    exchange.replicas.pop(3).kill()
    shutil.rmtree(exchange.folder(3))
    bids = b"".join(b"buy 1 at %d\n" % (1 + price % 50) for price in range(1000))
    exchange.place(1, bids * 1000).finish()

    def trade_until_the_log_is_trimmed():
        exchange.place(1, TRADE * 50_000).finish()
        status = Log(exchange.cluster, [1, 2, 3], "order-book").status(1)
        return all(replica.get("first", 0) > 1000 for replica in status["replicas"])
    wait_until(trade_until_the_log_is_trimmed, "a snapshot to be the only way to catch up")
    before = exchange.report()
    assert before["resting"] == 1_000_000

    exchange.start_replica(3)
    exchange.place(2, TRADE * 500).finish()
    assert exchange.agreed_report() == {
        **before, "orders": before["orders"] + 1000, "traded": before["traded"] + 500}
    assert "Loaded the snapshot" in exchange.replicas[3].errors()


def test_a_replica_needs_no_arguments(make_cluster, sandbox, monkeypatch):
    program = binary("apps/examples/order-book")
    cluster = make_cluster().start()
    monkeypatch.chdir(sandbox.path)
    for node in cluster:
        node.client([program, "replica"])
    cluster[2].client([program, "trade", 10]).finish()
    assert figures(cluster[3].client([program, "report"]).finish())["orders"] == 10
    assert (sandbox.path / "order-book.2").is_dir()


@pytest.mark.parametrize("words, cause", [
    ([], "usage"), (["trade", "many"], "many"), (["replica", "folder", "1,2"], "1,2")])
def test_a_wrong_command_line_is_refused(sandbox, words, cause):
    assert cause in sandbox.spawn("book", [binary("apps/examples/order-book"), *words]).refusal()
