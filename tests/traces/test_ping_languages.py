"""ping on other systems, in other languages and in their code pages."""
# ruff: noqa: RUF001

import pytest

from tests.support.traces import read, seconds
from tsctsf.traces.summary import summarize

# The code pages; the first line, a reply, a loss, and the summary's heading and counts.
WINDOWS = {
    "cp850 cp1252": [
        (
            "Ping wird ausgeführt für {} mit 32 Bytes Daten:",
            "Antwort von {}: Bytes=32 Zeit{}ms TTL=64",
            "Zeitüberschreitung der Anforderung.",
            "Ping-Statistik für {}:\n    Pakete: Gesendet = 4, Empfangen = 2, Verloren = 2\n"
            "    (50% Verlust),\nCa. Zeitangaben in Millisek.:\n    Minimum = 0ms, Maximum = 30ms",
        ),
        (
            "Envoi d'une requête 'Ping'  {} avec 32 octets de données\xa0:",
            "Réponse de {}\xa0: octets=32 temps{} ms TTL=64",
            "Délai d'attente de la demande dépassé.",
            "Statistiques Ping pour {}:\n    Paquets\xa0: envoyés = 4, reçus = 2, perdus = 2",
        ),
        (
            "Haciendo ping a {} con 32 bytes de datos:",
            "Respuesta desde {}: bytes=32 tiempo{}m TTL=64",
            "Tiempo de espera agotado para esta solicitud.",
            "Estadísticas de ping para {}:\n    Paquetes: enviados = 4, recibidos = 2",
        ),
    ],
    "cp866 cp1251": [
        (
            "Обмен пакетами с {} по с 32 байтами данных:",
            "Ответ от {}: число байт=32 время{}мс TTL=64",
            "Превышен интервал ожидания для запроса.",
            "Статистика Ping для {}:\n    Пакетов: отправлено = 4, получено = 2, потеряно = 2",
        )
    ],
    "cp932": [
        (
            "{} に ping を送信しています 32 バイトのデータ:",
            "{} からの応答: バイト数 =32 時間 {}ms TTL=64",
            "要求がタイムアウトしました。",
            "{} の ping 統計:\n    パケット数: 送信 = 4、受信 = 2、損失 = 2 (50% の損失)、",
        )
    ],
    "cp936": [
        (
            "正在 Ping {} 具有 32 字节的数据:",
            "来自 {} 的回复: 字节=32 时间{}ms TTL=64",
            "请求超时。",
            "{} 的 Ping 统计信息:\n    数据包: 已发送 = 4，已接收 = 2，丢失 = 2 (50% 丢失)，",
        )
    ],
    "cp950": [
        (
            "Ping {} (使用 32 位元組的資料):",
            "回覆自 {}: 位元組=32 時間{}ms TTL=64",
            "要求等候逾時。",
            "{} 的 Ping 統計資料:\n    封包: 已傳送 = 4，已收到 = 2, 已遺失 = 2 (50% 遺失)，",
        )
    ],
    "cp949": [
        (
            "Ping {} 32바이트 데이터 사용:",
            "{}의 응답: 바이트=32 시간{}ms TTL=64",
            "요청 시간이 만료되었습니다.",
            "{}에 대한 Ping 통계:\n    패킷: 보냄 = 4, 받음 = 2, 손실 = 2 (50% 손실),",
        )
    ],
}
CASES = [
    pytest.param(lines, encoding, id=f"{pages[:5]}-{n}-{encoding}")
    for pages, languages in WINDOWS.items()
    for n, lines in enumerate(languages)
    for encoding in [*pages.split(), "utf-8", "utf-16", "utf-16-le"]
]
HOST = "192.0.2.1"


@pytest.mark.parametrize(("lines", "encoding"), CASES)
def test_windows_ping_has_its_replies_and_losses(tmp_path, lines, encoding):
    first, reply, lost, summary = lines
    requests = [lost, reply.format(HOST, "=30"), lost, reply.format(HOST, "<1")]
    whole = [first.format(HOST), *requests, "", summary.format(HOST)]
    stamped = [f"2026/03/04 10:00:00 - {line}" for line in "\n".join(whole).split("\n")]
    for content in (whole, requests, stamped):
        trace = read(tmp_path, "\r\n".join(content).encode(encoding))
        assert trace.series["delayDlMs"] == [None, 15, None, 0.25]
        assert (trace.series["packetErrorRate"], trace.unused.count) == ([1, 0, 1, 0], 0)
        assert not any("summary" in doubt for doubt in trace.doubts)


@pytest.mark.parametrize(
    ("line", "encoding"),
    [
        ("2001:db8::1 からの応答: 時間 =12ms ", "cp932"),
        ("来自 fe80::1%12 的回复: 时间=12ms", "cp936"),
        ("Réponse de 2001:db8::1\xa0: temps=12 ms", "cp850"),
        ("Odpověď od 192.0.2.1: bajty=32 čas < 24ms TTL=64", "cp852"),
        ("Reply from 192.0.2.1: bytes=64 (sent 500) time=12ms TTL=64", "ascii"),
    ],
)
def test_other_forms_of_a_windows_reply(tmp_path, line, encoding):
    assert read(tmp_path, f"{line}\r\n".encode(encoding) * 2).series["delayUlMs"] == [6, 6]


def test_a_loss_that_is_not_recognised_is_counted_and_the_summary_gives_it_away(tmp_path):
    first, reply, _, summary = WINDOWS["cp850 cp1252"][2]
    lines = ["Hay una versión nueva.", first.format(HOST), reply.format(HOST, "=9"), "sin punto"]
    trace = read(tmp_path, "\n".join([*lines, summary.format(HOST), "Proceso terminado."]))
    assert trace.remarks == [
        "the summary at line 6 counts 4 requests, but 1 were found",
        '3 lines were not used, starting with line 1: "Hay una versión nueva."',
    ]


def test_a_log_may_begin_with_a_long_outage(tmp_path):
    start = f"Pinging {HOST} with 32 bytes of data:\n" + "Request timed out.\n" * 300
    assert len(read(tmp_path, start + f"Reply from {HOST}: bytes=32 time=9ms TTL=64")) == 301


@pytest.mark.parametrize(
    ("first", "reply", "counts"),
    [
        (1, "64 Bytes von h: icmp_seq={} ttl=64 Zeit=20,5 ms", "5 Pakete übertragen, 2 empfangen"),
        (1, "64 字节，来自 h: icmp_seq={} ttl=64 时间=20.5 毫秒", "已发送 5 个包， 已接收 2 个包"),
        (
            1,
            "64 バイト応答 送信元 h: icmp_seq={} ttl=64 時間=20.5ミリ秒",
            "送信パケット数 5, 受信 2",
        ),
        (1, "64 байтів від h: icmp_seq={} ttl=64 час=20.5 мс", "Надіслано 5 пакетів, отримано 2"),
        (1, "64 bajtů od h: pořadí={} TTL=64 čas=20,5 ms", "5 paketů odesláno, 2 přijato"),
        (0, "64 bytes from h: seq={} ttl=64 time=20.500 ms", "5 packets transmitted, 2 received"),
        (0, "16 bytes from ::1, icmp_seq={} hlim=64 time=20.5 ms", "5 packets transmitted, 2 got"),
    ],
)
def test_other_pings_keep_their_pace_and_the_losses_at_the_end(tmp_path, first, reply, counts):
    lines = [f"PING h ({HOST}): 56 data bytes", reply.format(first)]
    lines += [f"Request timeout for icmp_seq {first + 1}", reply.format(first + 2), "^C"]
    lines += ["--- h ---", f"{counts}, 60% x, t 800ms", "rtt min/avg/max = 20.5/20.5/20.5 ms"]
    trace = read(tmp_path, "\n".join(lines))
    assert seconds(trace) == [0, 0.2, 0.4, 0.6, 0.8]
    assert trace.series["delayDlMs"] == [10.25, None, 10.25, None, None]
    assert (trace.series["packetErrorRate"], trace.unused.count) == ([0, 1, 0, 1, 1], 0)


def test_the_count_of_unused_lines_is_always_given(tmp_path):
    reply = f"64 bytes from {HOST}: icmp_seq=1 ttl=64 time=3 ms"
    assert "0 lines were not used" in summarize(read(tmp_path, reply))["notes"]
    trace = read(tmp_path, f"{reply}\n{reply} (DUP!)\nping: sendmsg: Network is unreachable")
    assert (len(trace), summarize(trace)["unusedLines"]) == (1, 2)
    assert trace.remarks[-1].startswith("2 lines were not used, starting with line 2")


def test_replies_of_two_hosts_are_told(tmp_path):
    lines = [f"64 bytes from 192.0.2.{n}: icmp_seq={n} ttl=64 time=3 ms\n" for n in (1, 2)]
    assert "from 192.0.2.1 and from 192.0.2.2" in read(tmp_path, "".join(lines)).doubts[-1]


def test_a_terminals_colours_do_not_hide_a_line(tmp_path):
    content = f"Reply from {HOST}: bytes=32 time=\x1b[32m8\x1b[mms TTL=64\n\x1b[31mLost.\x1b[0m"
    assert read(tmp_path, content).series["packetErrorRate"] == [0, 1]
