"""The words that columns and sheets go by: English, Chinese, German, French, Spanish, Portuguese, Russian, Japanese
and Korean. Within a list, the more usual word comes first. What is on no list is told by its content, or noted."""

FIELDS = {
    "cast": "cast, sequence, seq, casting sequence, cast sequence, 浇次, 澆次, sequenz, gießsequenz, séquence, "
    "secuencia, sequência, sequencial, serie, серия, серия плавок, キャスト, 連々, 連連, 캐스트, 연연주, 시퀀스",
    "charge": "charge, heat, melt, ladle, 炉次, 炉, 爐次, 熔炼, schmelze, coulée, colada, hornada, corrida, плавка, "
    "плавки, チャージ, ヒート, 溶番, 鋼番, 차지, 히트, 용강, 강번",
    "caster": "caster, ccm, casting machine, continuous caster, 连铸机, 铸机, 連鑄機, gießanlage, stranggießanlage, "
    "machine de coulée, máquina de colada, máquina de colada continua, mcc, máquina de lingotamento, "
    "máquina de lingotamento contínuo, mlc, мнлз, унрс, 連鋳機, 連続鋳造機, 鋳造機, 연주기, 연속주조기, 주조기",
    "start": "start, cast start, planned start, casting start, actual start, real start, begin, "
    "开浇, 计划开浇, 开浇时刻, 计划开浇时刻, 開澆, 开始, 实际开始, beginn, gießbeginn, startzeit, début, inicio, "
    "inicio de colada, comienzo, início do lingotamento, начало, начала, начало разливки, начала разливки, "
    "開始, 鋳造開始, 鋳込開始, 시작, 주조 시작, 개시, 주조 개시",
    "end": "end, actual end, real end, finish, until, 结束, 实际结束, ende, fin, final, fim, término, конец, "
    "окончание, окончания, 終了, 結束, 종료",
    "date": "date, day, start date, cast date, 日期, 开浇日期, datum, fecha, data, дата, 日付, 날짜, 일자",
    "route": "route, routing, 工艺路线, 路线, 工艺路径, 精炼路径, ruta, rota, маршрут, ルート, 経路, 경로",
    "grade": "grade, steel grade, 钢种, 牌号, 鋼種, güte, stahlsorte, nuance, grado, calidad, tipo de acero, aço, "
    "qualidade, марка, марка стали, 강종",
    "position": "position, pos, order, casting order, position in cast, 序, 顺序, 浇次内序, 順序, reihenfolge, ordre, "
    "orden, posición, ordem, posição, порядок, позиция, в серии, 順番, 鋳造順, 순서, 순번",
    "setup": "setup, setup time, 浇次间准备, 准备, rüstzeit, preparación, preparação, переналадка, 段取り, 段取, 준비",
    "step": "step, operation, 步骤, 工步, schritt, paso, passo, шаг, ステップ, 단계",
    "stage": "stage, process, 工序, stufe, étape, etapa, proceso, processo, estágio, этап, стадия, передел, 工程, 공정",
    "machine": "machine, machines, unit, station, equipment, 设备, 机器, anlage, anlagen, aggregat, máquina, máquinas, "
    "equipo, equipos, equipamento, equipamentos, агрегат, агрегаты, оборудование, 設備, 機械, 설비",
    "max_wait": "max wait, wait limit, maximum wait, max waiting, max hold, hold limit, 等待上限, 等待时间上限, "
    "最大等待, "
    "最长等待, max wartezeit, espera máxima, límite de espera, limite de espera, макс ожидание, "
    "максимальное ожидание, 最大待ち, 待ち時間上限, 최대 대기",
    "uncertain": "uncertain, 不确定, unsicher, incierto, incerto",
    "spread": "spread, 离散度, streuung, dispersión, dispersão, разброс, ばらつき, 산포",
    "slower": "slower, 可减速, langsamer",
    "faster": "faster, 可加速, schneller",
    "cycle": "cycle, tap to tap, 冶炼周期",
    "holds": "holds, 保温待浇",
    "keep": "keep, 固定设备",
    "repeat": "repeat, repeats, recurrence, 重复, wiederholung, repetición, repetição, повтор, 繰り返し, 반복",
    "from": "from, source, 从, 起点, von, desde, origen, de, origem, откуда, из, から, 出発, 출발",
    "to": "to, target, 到, 终点, nach, bis, hasta, destino, para, até, куда, まで, 到着, 도착",
    "minutes": "minutes, min, time, transport, duration, standard time, 分钟, 时间, 运输, 标准加工时间, minuten, "
    "minutos, "
    "tiempo, tempo, duración, duração, минуты, мин, время, длительность, 分, 時間, 분, 시간",
    "setting": "setting, key, item, 设置, 项目, einstellung, ajuste, parámetro, параметр, 設定, 項目, 설정, 항목",
    "value": "value, 值, wert, valor, значение, 値, 값",
    "gamma": "gamma, 不确定预算 Γ, 不确定预算",
    "deviation": "deviation, 摄动幅值, 偏差",
    "risk": "risk, 断浇率",
    "concession": "concession, concessions, 让步",
    "delay": "delay, 推迟",
    "state": "state, 状态",
    "assumed": "assumed, 推定",
    "kept_lead": "kept lead, 保留提前量",
    "last_planned": "last planned as, 上次计划安排",
    "pinned_machine": "pinned machine, 锁定设备",
    "pinned_start": "pinned start, 锁定开始",
    "off_plan": "off plan, 偏离计划",
    "moved_to": "moved to, 调整后开浇",
    "moved_from": "moved from, 原计划开浇",
    "moved_from_caster": "moved from caster, 原计划连铸机",
    "move_window": "move window, 可调范围",
    "now": "now, 重调度时刻",
    **{name: name for name in ("second", "column", "code", "meaning")},
}
LATER_FIELDS = frozenset(
    ["cycle", "holds", "keep", "repeat", "assumed", "kept_lead", "off_plan", "last_planned"]
    + [name for name in FIELDS if name.startswith(("pinned_", "move"))]
)
"""The fields that came after `sccs-plan/2`."""
REPEATS = {
    "daily": "daily, every day, day, 每天, 每日, täglich, diario, diário, ежедневно, 毎日, 매일",
    "weekly": "weekly, every week, week, 每周, wöchentlich, semanal, еженедельно, 毎週, 매주",
}

SIZES = (
    "width, slab width, cast width, casting width, strand width, mould width, mold width, section, cross section, "
    "format, size, thickness, 宽度, 板坯宽度, 铸坯宽度, 浇铸宽度, 寬度, 断面, 铸坯断面, 规格, 厚度, breite, "
    "gießbreite, brammenbreite, querschnitt, largeur, ancho, anchura, sección, largura, seção, ширина, сечение, 幅, "
    "鋳造幅, 폭, 단면"
)
"""The carried columns that give the size of a heat's strand."""

STAGES = {
    "BOF": "bof, converter, ld, basic oxygen furnace, 转炉, 轉爐, 炼钢, 吹炼, konverter, convertisseur, convertidor, "
    "conversor, "
    "convertedor, конвертер, конвертера, 転炉, 전로",
    "EAF": "eaf, electric arc furnace, arc furnace, 电炉, 电弧炉, lichtbogenofen, horno eléctrico, "
    "forno elétrico, fea, "
    "дсп, 電気炉, 電炉, 전기로",
    "LF": "lf, ladle furnace, lf炉, lf精炼, 钢包炉, 钢包精炼, 钢包精炼炉, pfannenofen, four poche, horno cuchara, "
    "horno de cuchara, horno olla, forno panela, печь-ковш, ковш-печь, упк, акп, 取鍋精錬, 取鍋炉, 래들로",
    "RH": "rh, rh degasser, degasser, rh炉, rh精炼, rh真空, 真空, 真空循环脱气, desgasificador, desgaseificador, "
    "вакууматор, 脱ガス, 真空脱ガス, 탈가스, 진공탈가스",
    "CAS": "cas, cas-ob, cas精炼, 吹氩, 密封吹氩",
}
FURNACES = ("BOF", "EAF")
CASTING = (
    "cc, casting, continuous casting, 连铸, 連鑄, 浇铸, 浇注, gießen, strangguss, coulée continue, colada continua, "
    "lingotamento, lingotamento contínuo, разливка, разливки, 連鋳, 連続鋳造, 鋳造, 연주, 연속주조, 주조"
)
TAPPING = "tap, tapping, 出钢, 出鋼, abstich, vaciado, vazamento, выпуск, выпуска, 출강"

SHEETS = {
    "casts": "casts, plan, cast plan, 浇次计划, 计划, coladas, programa, corridas, plano, план, 計画, 계획",
    "stages": "stages, shop, machines, 工序, 设备, stufen, anlagen, etapas, estágios, этапы, агрегаты, 工程, "
    "設備, 공정, 설비",
    "transport": "transport, 运输, transporte, транспорт, транспортировка, 搬送, 運搬, 운송, 이송",
    "downtime": "downtime, maintenance, outage, outages, 停机, 检修, 停机检修, stillstand, stillstände, wartung, "
    "paradas, "
    "mantenimiento, manutenção, простои, ремонт, ремонты, 停止, 休止, 保全, 정지, 정비",
    "settings": "settings, 设置, einstellungen, ajustes, configuración, configurações, настройки, 設定, 설정",
    "grades": "grades, 钢种",
    "columns": "columns, 列名",
    "codes": "codes, 代码",
    "help": "help, 说明",
}

UNITS = {
    **dict.fromkeys(
        ["min", "mins", "minute", "minutes", "minuten", "minutos", "m", "мин", "分钟", "分", "분", "'"], 1.0
    ),
    **dict.fromkeys(["h", "hr", "hrs", "hour", "hours", "std", "horas", "ч", "小时"], 60.0),
    **dict.fromkeys(["s", "sec", "secs", "seconds", "seg", "сек", "秒", "초"], 1 / 60),
}
ANSWERS = {
    **dict.fromkeys(["yes", "y", "true", "1", "x", "ja", "wahr", "是", "sí", "si", "sim", "да", "はい", "예"], True),
    **dict.fromkeys(["no", "n", "false", "0", "nein", "falsch", "否", "não", "нет", "いいえ", "아니오"], False),
}

# Patterns, on text without case or accents.
FILLER_BEFORE = "(numero|num|no|n|tiempo|tempo|hora|horario|fechayhora|dataehora)(de|do|da|en|no)?|номер|время"
FILLER_AFTER = (
    "processingtime|times?|duration|dauer|zeit(en)?|number|name|no|nr|id|处理时间|时间|時間|时长|周期|编号|号|號"
    "|処理時間|番号|時刻|日時|처리시간|시간|시각|일시|번호"
)
PARTS = {
    "start": r"start(ed|zeit|datum)?|begin|in|\w*?beginn|debut|inicio|comienzo|entrada|начал[оа]"
    "|开始|開始|进站|进处理位|开浇|開澆|시작|개시|始$",
    "end": r"end(ed|zeit|datum)?|finish(ed)?|stop|out|\w*?ende|fin|fim|final|termino|salida|saida|конец|окончани[ея]"
    "|结束|結束|終了|完了|出站|出处理位|停浇|终浇|종료|완료|终$",
    "machine": "machine|unit|station|no|nr|id|number|anlage|maquina|equipo|equipamento|агрегат|номер"
    "|设备号?|设备编号|[机炉座]号|設備|号機|설비|호기",
}
POURING = "注入[始终]|开浇|開澆|停浇|终浇|giess"
"""Those of the words above that also say that the stage is casting."""
PLANNED = "plan(ned)?|scheduled|soll|geplant|previst[oa]|planificad[oa]|planejad[oa]|план|计划|予定|計画|계획|예정"
ACTUAL = "actual|real|ist|факт|实际|実績|실적|실제"
IDLE = (
    "time|date|datetime|timestamp|day|dt|tm|ts|at|of|zeit|uhrzeit|datum|heure"
    "|hora|fecha|data|de|do|da|del|время|дата"
    "|时间|时刻|日期|处理|時間|時刻|日時|日付|処理|시간|시각|일시|일자"
)
DEADLINE = (
    r"due|deadline|latest|earliest|delivery|termin|spatest\w*|fruhest\w*|plazo|prazo|срок"
    "|交期|交货|最晚|最迟|最早|納期|납기"
)
MOVE_FIELDS = {
    "due": "casting due, due, due time, due date, deadline, 交期, 交货期, 納期, 납기, termin, plazo, prazo, срок",
    "earliest": "earliest cast start, earliest, earliest start, 最早开浇, 最早开始",
    "latest": "latest cast start, latest, latest start, 最晚开浇, 最迟开浇, 最晚开始",
    "casters": "allowed casters, casters, possible casters, 可用连铸机, 可选连铸机",
}
"""The columns that count where the casts may move. The first word of each is the one that this package writes."""
ROLES = {
    "status": "status",
    "deleted": "deleted",
    "returned": "returned, is returned, return flag, poured back, 回炉, 回炉标志, 回炉标记, 返送, rückguss, возврат",
    "event": "event, event type, event code, 事件, 事件类型, 事件代码, ereignis, événement, evento, событие, "
    "イベント, 이벤트",
    "event time": "event time, occurred at, 事件时间, 发生时间, 发生时刻, zeitpunkt, время события",
    "phase": "phase, substep, activity, 阶段, 子工序, fase, фаза, операция, フェーズ",
    "strand": "strand, 流, 铸流, strang, veio, ручей, ручья, ストランド, 스트랜드",
    "delay reason": "delay reason, delay cause, delay code, delay type, stoppage reason, 延误原因, 耽误原因, 停机原因, "
    "故障原因, störgrund, causa del retraso, motivo do atraso, причина простоя, 遅延理由, 지연 사유",
    "modified": "modified, modified at, modified on, last modified, modified date, date modified, updated, updated at, "
    "updated on, last updated, last update, update, changed, changed at, changed on, revised, revised at, revision, "
    "rev, version, 修改, 更新, 最后修改, 最后更新, 变更, 版本, geändert, geändert am, modifié, modificado, изменено",
    "planned charge": "planned charge, planned heat, plan heat, scheduled heat, 预定炉, 计划炉, 预定炉次, 计划炉次, "
    "予定チャージ, planschmelze",
    "charge prefix": "charge prefix",
    "machine suffix": "machine suffix",
}
"""The columns that say what a row is, or that tell it from others. A role leaves a column carried."""
DELAYS = r"(?<![a-z])(delays?|stoppages?|storungen|retrasos|atrasos)(?![a-z])|延误|耽误|遅延|지연|простои"
"""In the name of a sheet or a file."""
EDGES = {
    "start": r"starts?|begins?|began|begun|open(ed)?|arriv\w+|on|charging|开包|到达|始$",
    "end": r"ends?|close[d]?|complete[d]?|done|stopped|depart\w*|leave|left|off|tapped|关包|完成|离开|终$",
}
"""The events that start or end a step, beside the words for the headers of those times."""
STATUSES = {
    "planned": r"plan(ned)?|proposed|scheduled|pending|forecast|not (yet )?started|queued|geplant|previst[oa]"
    r"|planificad[oa]|planejad[oa]|(за)?план\w*|已?计划|未开始|待(生产|执行|处理)|予定|예정",
    "returned": r"(returned|poured back|recycled|sent back)( to \w+( \w+)?)?|return|ruckguss|возврат\w*|已?回炉|返送",
    "aborted": r"aborted|abandoned|中止",
}
STATUS = r"status|state|statut|estado|situacao|zustand|статус|состояние|状态|狀態|状態|状況|상태"
CANCELLED = (
    r"cancell?ed|cancel|aborted|abandoned|deleted|is ?deleted|void(ed)?|withdrawn|storniert|storno|geloscht"
    r"|annulee?|cancelad[oa]|anulad[oa]|отмен\w*|удал\w+|已?(取消|作废|删除|撤销)|取消済み?|中止|削除|취소됨?|삭제"
)
MAX_PASSAGE = "max passage, passage limit, max tap to cast, 出钢到开浇上限"
LADLE_NUMBER = (
    "ladle, ladle no, ladle number, ladle id, ladle nr, 钢包, 钢包号, 包号, 大包号, 罐号, pfanne, pfannennummer, "
    "poche, cuchara, panela, ковш, номер ковша, 取鍋, 래들"
)
