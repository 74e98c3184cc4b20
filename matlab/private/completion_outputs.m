function [U, s, V, info] = completion_outputs(answer)
    % COMPLETION_OUTPUTS  The factors of the gateway's ANSWER, and the rest of it with a handle that predicts.
    [U, s, V, info] = deal(answer.u, answer.s, answer.v, rmfield(answer, {'u', 's', 'v'}));
    info.predict = @(rows, cols) predict(answer, rows, cols);
end

function values = predict(fit, rows, cols)
    values = (fit.u(rows, :) .* fit.v(cols, :)) * fit.s;
    % A saved result of another kind has X alone.
    if isfield(fit, 'mean')
        values = inverse_link(fit.loss, fit.mean + fit.row_biases(rows(:)) + fit.col_biases(cols(:)) + values);
        values = min(max(values, fit.range(1)), fit.range(2));
    end
    if numel(values) == numel(rows)
        values = reshape(values, size(rows));
    end
end

function values = inverse_link(loss, values)
    switch loss
        case 'poisson'
            values = exp(values);
        case 'logistic'
            values = 1 ./ (1 + exp(-values));
    end
end
