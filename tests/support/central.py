"""A central solver for large scenarios, by networkx and a plain label search. It shares nothing with the product."""

from heapq import heappop, heappush

import networkx as nx


class Central:
    """The least cost within a delay, on the idle network. A state is a switch, and whether the path has peaked."""

    def __init__(self, document):
        domains = document["domains"]
        domain_of = {switch: name for name, domain in domains.items() for switch in domain["switches"]}
        self.switch_of = {host: at for domain in domains.values() for host, at in domain.get("hosts", {}).items()}
        pays, peers = ({(a, b) for a in domains for b in domains[a].get(key, ())} for key in ("providers", "peers"))
        self.graph = nx.DiGraph()
        for link in document["links"]:
            values = {"cost": link["cost"], "delay": round(link["delay"] * 10), "bw": link["bw"]}
            for tail, head in (link["ends"], link["ends"][::-1]):
                border = domain_of[tail], domain_of[head]
                if border in pays:
                    moves = [(False, False)]
                elif border[::-1] in pays:
                    moves = [(False, True), (True, True)]
                elif border in peers or border[::-1] in peers:
                    moves = [(False, True)]
                else:
                    moves = [(False, False), (True, True)]
                for before, after in moves:
                    assert not self.graph.has_edge((tail, before), (head, after))
                    self.graph.add_edge((tail, before), (head, after), **values)

    def least_cost(self, source, destination, delay, bandwidth=0):
        start, goal = (self.switch_of[source], False), self.switch_of[destination]
        ends = [end for end in ((goal, False), (goal, True)) if end in self.graph]
        backwards = self.graph.reverse(copy=False)
        left = nx.multi_source_dijkstra_path_length(backwards, ends, cutoff=delay * 10, weight="delay")
        waiting, quickest = [(0, 0, start)], {}
        while waiting:
            cost, used, state = heappop(waiting)
            if state[0] == goal:
                return cost
            if used < quickest.get(state, used + 1):
                quickest[state] = used
                for onward, link in self.graph[state].items():
                    if onward in left and used + link["delay"] + left[onward] <= delay * 10 and link["bw"] >= bandwidth:
                        heappush(waiting, (cost + link["cost"], used + link["delay"], onward))
        return None
