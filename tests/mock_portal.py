"""A stand-in for Chicago's data portal, on loopback, following the SODA 2.1 documentation.

Queries are run by SQLite, so the client's clauses are executed rather than recognised.
"""

import json
import sqlite3
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer
from urllib.parse import parse_qsl, urlsplit

import pandas as pd

CRIMES = "/resource/ijzp-q8t2.json"
CODES = "/resource/c7ck-438e.json"
MAP = "/api/geospatial/fthy-xz3r"
MAP_TABLE = "/resource/24zt-jpfn.geojson"


class MockPortal(HTTPServer):
    """Serves `counts` (month as "YYYY-MM", district, iucr, fbi_code, count), codes and outlines.

    `intercept(path, query)` may return a (status, body) or (status, body, headers) to send instead
    of the true answer. `log` holds the path, query and token of every request.
    """

    def __init__(self, counts, codes, outlines):
        super().__init__(("127.0.0.1", 0), Handler)
        self.url = f"http://127.0.0.1:{self.server_port}"
        self.outlines, self.log, self.cap = outlines, [], 50_000
        self.intercept = lambda path, query: None
        self.state = None
        self.database = sqlite3.connect(":memory:", check_same_thread=False)
        # Reports fall on the first instant of their month, where a wrong bound would show.
        crimes = counts.rename(columns={"month": "date", "count": "weight"})
        crimes["date"] += "-01T00:00:00.000"
        crimes.to_sql("crimes", self.database, index=False)
        self.database.execute("CREATE INDEX by_date ON crimes (date)")
        codes.to_sql("codes", self.database, index=False)

    def __enter__(self):
        threading.Thread(target=self.serve_forever, args=(0.01,), daemon=True).start()
        return self

    def __exit__(self, *error):
        self.shutdown()
        self.server_close()
        self.database.close()

    def answer(self, path, query):
        if path in (MAP, MAP_TABLE):
            return 200, self.outlines
        if path not in (CRIMES, CODES):
            return 404, {"message": "Not found"}
        select = query.get("$select", "*").replace("count(*)", "sum(weight)")
        sql = f"SELECT {select} FROM {'crimes' if path == CRIMES else 'codes'}"
        for clause, keyword in (("$where", "WHERE"), ("$group", "GROUP BY")):
            sql += f" {keyword} {query[clause]}" if clause in query else ""
        sql += f" ORDER BY {query.get('$order', 'random()')}"
        sql = sql.replace("date_trunc_ym(date)", "substr(date, 1, 7) || '-01T00:00:00.000'")
        state = (sql, self.database.total_changes)
        if state != self.state or "$order" not in query:  # pages of one query share its result
            try:
                self.cursor = self.database.execute(sql)
            except sqlite3.Error as error:
                return 400, {"message": str(error)}
            self.state, self.rows = state, self.cursor.fetchall()
        names = [column[0] for column in self.cursor.description]
        offset, limit = int(query.get("$offset", 0)), min(int(query.get("$limit", 1000)), self.cap)
        return 200, [
            {name: str(value) for name, value in zip(names, row, strict=True) if value is not None}
            for row in self.rows[offset : offset + limit]
        ]


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        url = urlsplit(self.path)
        query = dict(parse_qsl(url.query))
        self.server.log.append((url.path, query, self.headers.get("X-App-Token")))
        reply = self.server.intercept(url.path, query) or self.server.answer(url.path, query)
        status, body, *headers = reply
        body = body if isinstance(body, bytes) else json.dumps(body).encode()
        self.send_response(status)
        for name, value in ({"Content-Length": len(body)} | dict(*headers)).items():
            self.send_header(name, str(value))
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, *arguments):
        """Keep the tests' output quiet."""


def small_portal():
    """Invented reports from November 2001 to February 2004, the last month just begun."""
    cells = [
        ("001", "0110", "01A"),
        ("007", "031A", "03"),
        ("007", "2820", "26"),
        ("013", "0610", "05"),
        (None, "0610", "05"),
    ]
    months = pd.period_range("2001-11", "2004-02", freq="M").astype(str)
    counts = pd.DataFrame(
        [
            (month, *cell, 1 + t * c)
            for t, month in enumerate(months)
            for c, cell in enumerate(cells)
        ],
        columns=["month", "district", "iucr", "fbi_code", "count"],
    )
    codes = pd.DataFrame(
        [("110", "HOMICIDE", "MURDER", "I", "True"), ("2820", "OTHER", "THREAT", None, "True")],
        columns=["iucr", "primary_description", "secondary_description", "index_code", "active"],
    )
    ring = [[-87.7, 41.8], [-87.6, 41.8], [-87.6, 41.9], [-87.7, 41.8]]
    district = {
        "type": "Feature",
        "properties": {"dist_num": "7"},
        "geometry": {"type": "Polygon", "coordinates": [ring]},
    }
    return MockPortal(counts, codes, {"type": "FeatureCollection", "features": [district]}), counts
