"""The words of a review and of a replay in Chinese. The English is the key."""

CHINESE = {
    # Titles and sentences
    "{since} to {start}": "{since} 至 {start}",
    "Review of {name}, {span}": "{name} 生产回顾，{span}",
    "Review, {span}": "生产回顾，{span}",
    "Replay of {name}, {span}": "{name} 实绩回放，{span}",
    "Replay, {span}": "实绩回放，{span}",
    "The log has all {planned} planned heats.": "实绩包含计划的全部 {planned} 炉。",
    "The log has {logged} of the {planned} planned heats ({share} %), and only those count below.": (
        "计划 {planned} 炉，实绩中有 {logged} 炉（{share} %），以下只统计有实绩的炉次。"
    ),
    "No cast broke or started late.": "没有断浇，也没有延迟开浇。",
    "{count} break": "{count} 次断浇",
    "{count} breaks": "{count} 次断浇",
    "{count} late start": "{count} 次延迟开浇",
    "{count} late starts": "{count} 次延迟开浇",
    "The casters lost {lost} min in {breaks} and {late}.": "{breaks}和 {late}使连铸机损失 {lost} 分钟。",
    "The largest cause is “{cause}”, with {lost} min.": "最大的原因是“{cause}”，共 {lost} 分钟。",
    "Gaps that a heat missing from the log may have filled are not counted: {count}.": (
        "另有 {count} 处间隔可能浇了实绩中缺少的炉次，未计入。"
    ),
    "A cast is late if it starts over 10 min after its plan. A cause is the likeliest that the log shows.": (
        "比计划晚 10 分钟以上算延迟开浇。所列原因是实绩显示的最可能的原因。"
    ),
    "Each bar is a casting, in the colour of its cast. Red is a break, and grey is a heat that the plan lacks.": (
        "每个色块是一炉的浇铸，颜色表示浇次。红色是断浇，灰色是计划外的炉次。"
    ),
    "Half an hour to two hours ahead, the board's casting times were off by a median of {ours} min, "
    "and the plan's by {theirs} min.": (
        "提前半小时至两小时，看板的开浇时刻误差中位数为 {ours} 分钟，计划为 {theirs} 分钟。"
    ),
    "Half an hour to two hours ahead, the board's casting times were off by a median of {ours} min, "
    "which is no better than the plan's {theirs} min.": (
        "提前半小时至两小时，看板的开浇时刻误差中位数为 {ours} 分钟，并不优于计划的 {theirs} 分钟。"
    ),
    "Breaks that it warned of: {warned} of {count}.": "{count} 次断浇中，看板预警了 {warned} 次。",
    "The log shows no break.": "实绩中没有断浇。",
    "It gave {count} false alarm.": "误报 {count} 次。",
    "It gave {count} false alarms.": "误报 {count} 次。",
    "The plant did not follow the board, so this shows how well the board follows the plant, "
    "and not what it would have saved.": "工厂并未按看板生产，所以这里显示的是看板跟踪实绩的能力，而非节省。",
    # Key figures
    "Heats": "炉数",
    "{cast} logged as cast, {planned} planned": "实绩浇铸 {cast} 炉，计划 {planned} 炉",
    "Starts of casts": "开浇",
    "median {late} min after the plan, of {known} casts": "{known} 个浇次，中位数比计划晚 {late} 分钟",
    "Heats per cast": "每浇次炉数",
    "{heats} in the log": "实绩 {heats} 炉",
    "Tap to cast": "出钢到开浇",
    "median {usual} min, longest {most} min": "中位数 {usual} 分钟，最长 {most} 分钟",
    "the log does not show it": "实绩中没有",
    "Error of the board's forecast": "看板预测误差",
    "Error of the plan": "计划误差",
    "median {usual} min, mean {mean} min": "中位数 {usual} 分钟，平均 {mean} 分钟",
    "Advice": "建议",
    "{pieces} new pieces an hour": "每小时 {pieces} 条新建议",
    "Replans": "重调度",
    "{answered} of {count} answered, one every {every} min": "每 {every} 分钟一次，{count} 次中 {answered} 次有结果",
    # Headings and columns
    "Planned against actual": "计划与实绩",
    "Breaks and late starts": "断浇与延迟开浇",
    "Lost minutes by cause": "按原因的损失",
    "Lost minutes by machine": "按设备的损失",
    "Logged use of machines": "实绩中的设备利用率",
    "By day": "按日",
    "By shift": "按班",
    "Casts": "浇次",
    "Real breaks": "实际断浇",
    "False alarms": "误报",
    "plan": "计划",
    "log": "实绩",
    "what": "类别",
    "from": "起",
    "heats planned": "计划炉数",
    "of those in the log": "其中有实绩",
    "heats cast": "浇铸炉数",
    "breaks": "断浇",
    "late starts": "延迟开浇",
    "lost (min)": "损失（分钟）",
    "tap to cast (min)": "出钢到开浇（分钟）",
    "planned start": "计划开浇",
    "late (min)": "延迟（分钟）",
    "late heat": "迟到炉次",
    "cause": "原因",
    "stops": "次数",
    "steps": "处理次数",
    "warned before (min)": "提前预警（分钟）",
    "first given": "首次给出",
    "advice": "建议",
    "forecasts": "预测数",
    "board's error (min)": "看板误差（分钟）",
    "plan's error (min)": "计划误差（分钟）",
    "warning": "预警",
    # Kinds of stop, and causes
    "late start": "延迟开浇",
    "slow step": "处理超时",
    "extra treatment": "追加处理",
    "outage": "设备停机",
    "late furnace": "冶炼开始晚",
    "queue": "排队",
    "cast before": "上一浇次",
    "not logged": "无实绩",
    "{charge} took {minutes} min longer on {machine}": "{charge} 在 {machine} 多用了 {minutes} 分钟",
    "{charge} had an extra treatment of {minutes} min on {machine}": "{charge} 在 {machine} 追加处理 {minutes} 分钟",
    "{machine} was down, which cost {minutes} min": "{machine} 停机，耽误 {minutes} 分钟",
    "{charge} started on {machine} {minutes} min too late": "{charge} 在 {machine} 晚开始 {minutes} 分钟",
    "{charge} queued {minutes} min for {machine}": "{charge} 排队等 {machine} {minutes} 分钟",
    "{charge} waited {minutes} min, though the log has no other heat on {machine}": (
        "{charge} 等了 {minutes} 分钟，而实绩中 {machine} 上没有其他炉次"
    ),
    "{charge} was ready in time, so the cause lies at {machine}": "{charge} 已按时就绪，原因在 {machine}",
    "the log lacks the steps of {charge} before casting": "实绩中缺少 {charge} 浇铸前的工序",
    "the cast before it left {machine} {minutes} min too late": "上一浇次晚 {minutes} 分钟让出 {machine}",
}
