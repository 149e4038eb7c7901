"""Keeps other sites' pages away from the workbench, and its pages off the network."""

from flask import Flask, Response, request

_HEADERS = {
    "Content-Security-Policy": (
        "default-src 'none'; script-src 'self'; style-src 'self'; img-src data:; "
        "connect-src 'self'; form-action 'self'; base-uri 'none'; frame-ancestors 'none'"
    ),
    "Cross-Origin-Opener-Policy": "same-origin",
    "Cross-Origin-Resource-Policy": "same-origin",
    # With "no-referrer", browsers would send our own forms with the origin "null".
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-cache, private",
}


def guard(app: Flask, port: int) -> None:
    names = "127.0.0.1", "localhost"
    hosts = {f"{name}:{port}" for name in names} | set(names if port == 80 else ())

    @app.before_request
    def refuse_strangers() -> Response | None:
        headers = request.headers
        # Another site can point its own name at 127.0.0.1, but its requests then carry that name.
        host = headers.get("Host", "").lower()
        origin = f"http://{host}"
        if (
            host in hosts
            and headers.get("Origin", origin) == origin
            and headers.get("Referer", f"{origin}/").startswith(f"{origin}/")
            and headers.get("Sec-Fetch-Site", "none") in ("none", "same-origin")
        ):
            return None
        text = f"The workbench answers only its own pages. Open http://127.0.0.1:{port}/ yourself."
        return Response(text, 403, mimetype="text/plain")

    @app.after_request
    def confine(response: Response) -> Response:
        response.headers.update(_HEADERS)
        return response
