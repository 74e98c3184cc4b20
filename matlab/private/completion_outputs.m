function [U, s, V, info] = completion_outputs(answer)
    % COMPLETION_OUTPUTS  The factors of the gateway's ANSWER, and the rest of it with a handle that predicts.
    [U, s, V, info] = split_factors(answer);
    % A handle that calls a public function still works after save and load.
    bytes = answer.bytes;
    info.predict = @(rows, cols) specopt_predict(bytes, rows, cols);
end

function values = predict(fit, rows, cols) %#ok<DEFNU>
    % The handle in an INFO that version 1.1 saved calls this.
    values = specopt_predict(fit, rows, cols);
end
